//! Combining streams.

pub(crate) mod expression;
mod formula;
pub(crate) mod join;
mod program;
mod scope;
#[cfg(test)]
mod tests;
