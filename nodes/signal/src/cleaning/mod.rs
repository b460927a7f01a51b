//! Finding artifacts, and mixing channels so that less of them is left.

mod artifacts;
mod neighbours;
mod regress;
mod spatial_filter;
#[cfg(test)]
mod tests;

pub(crate) use artifacts::Artifacts;
pub(crate) use regress::Regress;
pub(crate) use spatial_filter::SpatialFilter;
