//! Finding artifacts, and mixing channels so that less of them is left.

pub(crate) mod artifacts;
mod neighbours;
pub(crate) mod regress;
pub(crate) mod spatial_filter;
#[cfg(test)]
mod tests;
