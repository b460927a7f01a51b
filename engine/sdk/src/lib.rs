//! Everything that the author of a Lazo node needs.
//!
//! A run has one **time line**, which starts at the input's first sample and advances with the
//! input's clock. The engine moves along it in **cycles** of any length, zero included, and calls
//! each node once a cycle.
//!
//! What the engine guarantees:
//! - A [`Signal`] holds exactly the frames whose time falls in the cycle, whatever its rate. Outputs
//!   arrive sized, so two signals of one rate always line up. Frames that were lost are filled and
//!   carry [`Flags::GAP`].
//! - [`Events`] hold the events that became known in the cycle, in that order.
//! - Settings were checked against their declaration, and inputs against their ports.
//!
//! What a node guarantees:
//! - Its output does not depend on how the time line was cut into cycles.
//! - On [`Thread::RealTime`], [`Node::process`] does not allocate, lock, wait or do I/O.
//!
//! [`Harness`] tests both without an engine.
//!
//! ```
//! use lazo_sdk::prelude::*;
//!
//! settings! {
//!     struct GainSettings {
//!         /// What each sample is multiplied by.
//!         factor: f64 = range(-100.0, 100.0).default(1.0),
//!     }
//! }
//!
//! struct Gain {
//!     factor: f64,
//!     input: In<Signal>,
//!     output: Out<Signal>,
//! }
//!
//! impl Node for Gain {
//!     type Settings = GainSettings;
//!
//!     fn describe() -> Description {
//!         Description::new("gain", "Multiplies a signal.")
//!             .input(Port::signal("in", "Any signal."))
//!             .output(Port::signal("out", "The product."))
//!     }
//!
//!     fn prepare(settings: GainSettings, setup: &mut Setup) -> Result<Self> {
//!         let (input, format) = setup.input::<Signal>("in")?;
//!         Ok(Self { factor: settings.factor, input, output: setup.output("out", format)? })
//!     }
//!
//!     fn process(&mut self, io: &mut Io) -> Result<()> {
//!         let input = io.read(self.input).samples();
//!         for (to, from) in io.write(self.output).samples_mut().iter_mut().zip(input) {
//!             *to = from * self.factor;
//!         }
//!         Ok(())
//!     }
//! }
//!
//! lazo_sdk::watch_allocations!();
//! let format = SignalFormat::microvolts(Rate::hertz(250), &["Cz"]);
//! let outcome = Harness::of::<Gain>(json!({"factor": 2})).signal("in", format, vec![1.0, -3.0]).check()?;
//! assert_eq!(outcome.signal("out").samples, [2.0, -6.0]);
//! # Ok::<(), Error>(())
//! ```

#[doc(hidden)]
pub mod abi;
mod allocation;
mod channel_kind;
pub mod clock;
mod description;
mod error;
#[doc(hidden)]
pub mod event_queue;
mod events;
pub mod figure;
mod findings;
mod format;
mod harness;
mod history;
pub mod inlet;
mod instance;
mod io;
mod measure;
mod message;
mod names;
mod node;
mod panics;
mod quantity;
mod results;
mod selection;
mod services;
mod settings;
mod setup;
mod shape;
mod signal;
mod simd;
mod stream;
mod time;
mod verdict;

pub use channel_kind::ChannelKind;
pub use description::{Description, Port, Purpose, Role, Thread};
pub use error::{Error, Result};
pub use events::{Event, Events, OwnedEvent};
pub use figure::{Figure, Series, Style};
pub use findings::{Findings, JudgedElectrode, LeftOut};
pub use format::{Axis, Channel, EventFormat, MatrixFormat, SignalFormat};
pub use harness::{CapturedSignal, Harness, Outcome};
pub use history::{History, Step};
pub use io::{Cycle, Io};
pub use measure::{Estimate, Measure};
pub use message::Message;
pub use names::{closest, list, marker_matches, plain_channel, unknown_name};
pub use node::{Node, NodeType, Supply};
pub use panics::catch_panic;
pub use quantity::parse_quantity;
pub use results::Results;
pub use selection::{Derivation, Selection};
pub use serde_json::{Value, json};
pub use services::{Host, host_now};
pub use settings::{Either, SettingValue};
pub use setup::{Mode, Origin, Setup};
pub use signal::{Flags, Signal};
pub use stream::{In, Matrices, Out, Stream};
pub use time::{ClockMap, Rate, Time};
pub use verdict::{Account, SIGNIFICANT, Verdict};

#[cfg(test)]
#[global_allocator]
static ALLOCATOR: allocation::CountingAllocator = allocation::CountingAllocator;

/// The names that nearly every node uses.
pub mod prelude {
    pub use crate::{
        Account, Axis, Channel, Cycle, Description, Either, Error, Event, EventFormat, Events, Findings, Flags,
        Harness, Host, In, Io, Matrices, MatrixFormat, Message, Mode, Node, NodeType, Origin, Out, OwnedEvent, Port,
        Purpose, Rate, Result, Results, Role, SettingValue, Setup, Signal, SignalFormat, Step, Supply, Thread, Time,
        Value, Verdict, choices, json, message, results, settings, template,
    };
}

/// What the engine and this crate's macros need. It changes from release to release.
#[doc(hidden)]
pub mod internal {
    pub use crate::abi;
    pub use crate::allocation::{CountingAllocator, add_allocations, allocations, with_resident_memory};
    pub use crate::channel_kind::Basis;
    pub use crate::description::Kind;
    pub use crate::event_queue;
    pub use crate::format::Format;
    pub use crate::instance::Instance;
    pub use crate::io::Requests;
    pub use crate::node::{Idle, Processor};
    pub use crate::services::Services;
    pub use crate::settings::take_field;
    pub use crate::setup::{ChannelRequest, Connection, Context, Declared, Surroundings};
    pub use crate::shape::{Setting, Shape};
    pub use crate::simd::{Instructions, Kernel};
    pub use crate::stream::Buffer;
}
