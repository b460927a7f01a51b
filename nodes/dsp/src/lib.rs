//! Filter design, filtering and spectra.
