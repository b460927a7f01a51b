//! Comparing a signal with its own past.

mod smooth;
mod statistic;
#[cfg(test)]
mod tests;
mod threshold;

pub(crate) use smooth::Smooth;
pub(crate) use statistic::Statistic;
pub(crate) use threshold::Threshold;
