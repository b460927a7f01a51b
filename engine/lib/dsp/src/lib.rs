//! Filter design, filtering and spectra. Nothing here needs an engine, and nothing allocates once it is built.

mod bank;
mod cascade;
mod design;
mod envelope;
mod history;
mod lanes;
mod level;
mod matrix;
mod prototype;
mod ramp;
mod sliding;
mod smoother;
mod spectrum;
mod sums;
mod wiener;

pub use bank::Bank;
pub use cascade::Cascade;
pub use design::{Design, Pass, check_band, check_below_nyquist};
pub use envelope::Envelope;
pub use history::History;
pub use lanes::{LANES, Lanes};
pub use lazo_sdk::internal::Instructions;
pub use level::{amplitude_of_db, db_of_amplitude, raised_cosine};
pub use matrix::Matrix;
pub use ramp::Ramp;
pub use realfft::num_complex::Complex64;
pub use sliding::{Sliding, add};
pub use smoother::{Smoother, smoothing_weight};
pub use spectrum::{Spectrum, Window};
pub use sums::{covariance, dot, mean, quick_sum};
