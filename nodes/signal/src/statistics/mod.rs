//! Comparing a signal with its own past.

mod blocks;
mod group;
mod ranks;
pub(crate) mod smooth;
pub(crate) mod statistic;
#[cfg(test)]
mod tests;
pub(crate) mod threshold;
mod windows;
