//! Readers and writers of recordings and of users' text files. Nothing here knows the engine.
#![allow(dead_code)]

mod atomic;
mod cells;
mod failure;
mod limits;
pub mod text;
pub mod xdf;

pub use atomic::write_atomically;
pub use cells::{Row, small_table};
pub use failure::unwritable;
