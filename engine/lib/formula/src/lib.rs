//! The formula language of `expression` and `sequence`.

mod parse;
mod program;
mod scope;

pub use parse::compile;
pub use program::{Block, Program, Slot};
pub use scope::{Operand, Scope};
