//! Lab Streaming Layer inlets and outlets. The protocol itself comes from the `labstream` crates,
//! which allocate and lock, so they are called off the real-time thread only.

mod details;
mod discovery;
mod feed;
mod markers;
mod metadata;
mod offset;
mod outlet;
mod signal;
mod stamps;

lazo_sdk::export_nodes!(signal::LslIn, markers::LslMarkers, outlet::LslOut);
