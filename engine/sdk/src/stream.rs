//! The three kinds of stream, and the handles by which a node reaches its own.

use std::marker::PhantomData;

use crate::description::Kind;
use crate::format::Format;
use crate::{EventFormat, Events, MatrixFormat, Signal, SignalFormat, Time};

/// The kind of stream that holds epochs or spectra. It is read and written as [`Events`].
#[derive(Debug)]
pub enum Matrices {}

/// [`Signal`], [`Events`] or [`Matrices`].
pub trait Stream {
    type Format: Clone;
    type Buffer: 'static;

    #[doc(hidden)]
    const KIND: Kind;
    #[doc(hidden)]
    fn wrap(format: Self::Format) -> Format;
    #[doc(hidden)]
    fn unwrap(format: &Format) -> Option<&Self::Format>;
    #[doc(hidden)]
    fn view(buffer: &Buffer) -> &Self::Buffer;
    #[doc(hidden)]
    fn view_mut(buffer: &mut Buffer) -> &mut Self::Buffer;
}

macro_rules! streams {
    ($($kind:ident: $format:ty, $buffer:ident;)*) => {$(
        impl Stream for $kind {
            type Format = $format;
            type Buffer = $buffer;
            const KIND: Kind = Kind::$kind;

            fn wrap(format: $format) -> Format {
                Format::$kind(format)
            }

            fn unwrap(format: &Format) -> Option<&$format> {
                if let Format::$kind(format) = format { Some(format) } else { None }
            }

            #[inline]
            fn view(buffer: &Buffer) -> &$buffer {
                if let Buffer::$buffer(buffer) = buffer { buffer } else { unreachable!("a handle of another node") }
            }

            #[inline]
            fn view_mut(buffer: &mut Buffer) -> &mut $buffer {
                if let Buffer::$buffer(buffer) = buffer { buffer } else { unreachable!("a handle of another node") }
            }
        }
    )*};
}

streams! {
    Signal: SignalFormat, Signal;
    Events: EventFormat, Events;
    Matrices: MatrixFormat, Events;
}

macro_rules! handles {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        pub struct $name<S>(pub(crate) usize, PhantomData<fn() -> S>);

        impl<S> $name<S> {
            pub(crate) fn new(index: usize) -> Self {
                Self(index, PhantomData)
            }
        }

        impl<S> Clone for $name<S> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<S> Copy for $name<S> {}
    )*};
}

handles! {
    /// A node's handle on one of its inputs.
    In;
    /// A node's handle on one of its outputs.
    Out;
}

/// One cycle of one stream.
#[derive(Debug)]
pub enum Buffer {
    Signal(Signal),
    Events(Events),
}

impl Buffer {
    /// `capacity` is the number of events a cycle, and means nothing to a signal.
    pub fn new(format: &Format, longest_cycle: Time, capacity: usize) -> Self {
        match format {
            Format::Signal(format) => Self::Signal(Signal::new(format, longest_cycle)),
            Format::Events(format) => Self::Events(Events::new(format.fields.len(), [0, 0], capacity)),
            Format::Matrices(m) => {
                Self::Events(Events::new(m.events.fields.len(), [m.rows.len(), m.columns.len], capacity))
            }
        }
    }

    /// Empties the buffer, or sizes it for the cycle from `start` to `end`.
    pub fn begin(&mut self, start: Time, end: Time, may_grow: bool) {
        match self {
            Self::Signal(signal) => {
                let first = signal.rate().index_at(start);
                signal.place(first, (signal.rate().index_at(end) - first) as usize);
            }
            Self::Events(events) => events.clear(may_grow),
        }
    }
}
