//! Classifiers for two classes, their files, and the statistics that judge them. Nothing here is for a real-time
//! thread.

mod algebra;
mod background;
mod classifier;
mod examples;
mod interpolation;
mod lda;
mod matched;
mod model_file;
mod network;
mod permutation;
mod prototypes;
mod statistics;
mod svm;
#[cfg(test)]
mod tests;
mod xdawn;

pub use algebra::eigen;
pub use classifier::{Classifier, Method};
pub use examples::Examples;
pub use interpolation::{Interpolator, channel_covariance};
pub use model_file::{
    check_model_name, check_preparation, check_rate, is_same_step, load_model, model_path, save_model, unlike_training,
};
pub use permutation::Shuffling;
pub use statistics::{auc, auc_error, auc_interval, binomial_tail, percentage, proportion_interval};
