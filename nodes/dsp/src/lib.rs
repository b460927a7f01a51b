//! Filter design, filtering and spectra. Nothing here needs an engine, and nothing allocates once it is built.

mod cascade;
mod design;
mod history;
mod level;
mod prototype;
mod spectrum;

pub use cascade::Cascade;
pub use design::{Design, Pass, check_below_nyquist};
pub use history::History;
pub use level::{amplitude_of_db, db_of_amplitude, raised_cosine};
pub use realfft::num_complex::Complex64;
pub use spectrum::{Spectrum, Window};
