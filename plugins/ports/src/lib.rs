//! Serial and GPIO outputs.
