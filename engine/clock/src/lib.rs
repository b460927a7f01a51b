//! Fits a drifting device clock to the host clock.
