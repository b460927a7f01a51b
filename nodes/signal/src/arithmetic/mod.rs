//! Combining streams.

mod expression;
mod formula;
mod join;
mod program;
mod scope;
#[cfg(test)]
mod tests;

pub(crate) use expression::Expression;
pub(crate) use join::Join;
