//! Classifiers and statistics.
