//! What a node sees during one cycle.

use std::fmt::{self, Write};

use crate::stream::Buffer;
use crate::{ClockMap, Event, Events, In, Out, Stream, Time};

const WARNING_BYTES: usize = 1024;

/// A stretch of the time line.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cycle {
    pub start: Time,
    /// The first moment that is not in the cycle.
    pub end: Time,
    /// Whether this is the empty cycle that closes the run. In it a node gives out what it was
    /// holding back, as known at `end`, and may allocate.
    pub is_last: bool,
    /// When the run will end, or [`Time::MAX`]. It is set at least [`Cycle::FADE`] ahead.
    pub run_end: Time,
    /// The time line against the host's clock. For devices only: it differs from run to run.
    pub clock: ClockMap,
}

impl Cycle {
    /// The time that sound has to fade out before the run ends.
    pub const FADE: Time = Time::from_millis(20);

    #[doc(hidden)]
    pub fn new(start: Time, end: Time) -> Self {
        Self { start, end, is_last: false, run_end: Time::MAX, clock: ClockMap::starting_at(Time::ZERO) }
    }
}

/// What nodes have asked of the engine, held without allocating.
#[derive(Debug)]
pub struct Requests {
    /// One a line.
    pub warnings: String,
    pub end_run: Option<Time>,
}

impl Default for Requests {
    fn default() -> Self {
        Self { warnings: String::with_capacity(WARNING_BYTES), end_run: None }
    }
}

impl Write for Requests {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.warnings.push_str(&text[..text.floor_char_boundary(WARNING_BYTES - self.warnings.len())]);
        Ok(())
    }
}

/// A node's inputs and outputs for one cycle.
pub struct Io<'a> {
    pub(crate) cycle: &'a Cycle,
    pub(crate) streams: &'a [Buffer],
    /// Where in `streams` each input is.
    pub(crate) inputs: &'a [usize],
    pub(crate) outputs: &'a mut [Buffer],
    pub(crate) requests: &'a mut Requests,
}

impl<'a> Io<'a> {
    #[inline]
    pub fn cycle(&self) -> &'a Cycle {
        self.cycle
    }

    /// An input. It does not borrow `self`, so outputs can be written while it is held.
    #[inline]
    pub fn read<S: Stream>(&self, input: In<S>) -> &'a S::Buffer {
        S::view(self.input_buffer(input.0))
    }

    #[inline]
    pub fn write<S: Stream>(&mut self, output: Out<S>) -> &mut S::Buffer {
        S::view_mut(&mut self.outputs[output.0])
    }

    /// Two different outputs at once.
    pub fn write_both<A: Stream, B: Stream>(&mut self, a: Out<A>, b: Out<B>) -> (&mut A::Buffer, &mut B::Buffer) {
        let [a, b] = self.outputs.get_disjoint_mut([a.0, b.0]).expect("the outputs are different");
        (A::view_mut(a), B::view_mut(b))
    }

    /// Several different outputs of one kind at once.
    pub fn write_all<S: Stream, const N: usize>(&mut self, outputs: [Out<S>; N]) -> [&mut S::Buffer; N] {
        let buffers = self.outputs.get_disjoint_mut(outputs.map(|output| output.0));
        buffers.expect("the outputs are different").map(S::view_mut)
    }

    /// The events of several inputs in the order in which they became known, each with its input's
    /// place in `inputs`. Of events known together, the earlier input's come first.
    pub fn merged<'h, S: Stream<Buffer = Events>>(
        &self,
        inputs: &'h [In<S>],
    ) -> impl Iterator<Item = (usize, Event<'a>)> + use<'a, 'h, S> {
        let (streams, places) = (self.streams, self.inputs);
        let mut last: Option<(Time, usize, usize)> = None;
        std::iter::from_fn(move || {
            let candidates = inputs.iter().enumerate().filter_map(|(place, input)| {
                let events = S::view(&streams[places[input.0]]);
                let index = match last {
                    None => 0,
                    Some((_, at, index)) if place == at => index + 1,
                    Some((known, at, _)) if place < at => events.known_before(known + Time::from_nanos(1)),
                    Some((known, ..)) => events.known_before(known),
                };
                events.get(index).map(|event| (place, index, event))
            });
            let (place, index, event) = candidates.min_by_key(|(place, _, event)| (event.known, *place))?;
            last = Some((event.known, place, index));
            Some((place, event))
        })
    }

    /// Warns the operator without allocating: `io.warn(format_args!("…"))`. Say a thing once.
    pub fn warn(&mut self, warning: fmt::Arguments) {
        // `Requests` cuts what does not fit and never fails.
        let _ = writeln!(self.requests, "{warning}");
    }

    /// Ends the run half a second after `time`, which is in this cycle. For real-time nodes.
    pub fn end_run(&mut self, time: Time) {
        self.requests.end_run = Some(self.requests.end_run.map_or(time, |earlier| earlier.min(time)));
    }
}

#[doc(hidden)]
impl<'a> Io<'a> {
    #[inline]
    pub fn input_buffer(&self, input: usize) -> &'a Buffer {
        &self.streams[self.inputs[input]]
    }

    pub fn input_buffers(&self) -> impl ExactSizeIterator<Item = &'a Buffer> + Clone + use<'a> {
        let streams = self.streams;
        self.inputs.iter().map(move |&place| &streams[place])
    }

    pub fn output_buffers(&mut self) -> &mut [Buffer] {
        self.outputs
    }
}
