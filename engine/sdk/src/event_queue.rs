//! Events in a wait-free ring of bytes.

use crate::format::Format;
use crate::{Event, Flags, Time};
use bytemuck::{cast_slice, cast_slice_mut};
use rtrb::{Consumer, Producer, RingBuffer};

/// As much as one cycle of a stream holds.
const MOST_WORDS: usize = 64 * 1024;

/// The time, when it was known, the flags, and the lengths of the label, text, fields, data and rows' flags.
type Head = [i64; 8];

/// How many numbers each event of a stream carries.
pub fn numbers_of(format: &Format) -> usize {
    match format {
        Format::Signal(_) => 0,
        Format::Events(events) => events.fields.len(),
        Format::Matrices(matrices) => matrices.events.fields.len() + matrices.rows.len() * matrices.columns.len,
    }
}

/// Writes what the caller has made sure there is room for.
pub fn put(ring: &mut Producer<u8>, bytes: &[u8]) {
    ring.push_entire_slice(bytes).expect("the room was checked");
}

/// Reads what the caller has made sure is there.
pub fn get(ring: &mut Consumer<u8>, bytes: &mut [u8]) {
    ring.pop_entire_slice(bytes).expect("the bytes were announced");
}

pub fn size_of_event(event: &Event) -> usize {
    let Event { label, text, fields, data, rows, .. } = *event;
    size_of::<Head>() + label.len() + text.len() + size_of_val(fields) + size_of_val(data) + rows.len()
}

pub fn put_event(ring: &mut Producer<u8>, event: &Event) {
    let [label, text, fields, data, rows] =
        [event.label.len(), event.text.len(), event.fields.len(), event.data.len(), event.rows.len()]
            .map(|len| len as i64);
    let head: Head =
        [event.time.nanos(), event.known.nanos(), event.flags.bits().into(), label, text, fields, data, rows];
    let (label, text) = (event.label.as_bytes(), event.text.as_bytes());
    for part in [cast_slice(&head), label, text, cast_slice(event.fields), cast_slice(event.data)] {
        put(ring, part);
    }
    event.rows.iter().for_each(|flags| put(ring, &[flags.bits()]));
}

/// Room for the one event that was read last.
pub struct EventScratch {
    head: Head,
    words: Vec<u8>,
    numbers: Vec<f64>,
    rows: Vec<Flags>,
}

impl EventScratch {
    pub fn new(numbers: usize) -> Self {
        let (rows, numbers) = (Vec::with_capacity(numbers), Vec::with_capacity(numbers));
        Self { head: [0; 8], words: Vec::with_capacity(MOST_WORDS), numbers, rows }
    }

    pub fn read(&mut self, ring: &mut Consumer<u8>) {
        get(ring, cast_slice_mut(&mut self.head));
        let [.., label, text, fields, data, rows] = self.head.map(|len| len as usize);
        self.words.resize(label + text, 0);
        self.numbers.resize(fields + data, 0.0);
        get(ring, &mut self.words);
        get(ring, cast_slice_mut(&mut self.numbers));
        self.rows.clear();
        self.rows.resize_with(rows, || Flags::from_bits(ring.pop().unwrap_or(0)));
    }

    pub fn event(&self) -> Event<'_> {
        let [time, known, flags, label, _, fields, ..] = self.head;
        let (label, text) = str::from_utf8(&self.words).unwrap_or_default().split_at(label as usize);
        let (fields, data) = self.numbers.split_at(fields as usize);
        let event = Event::new(Time::from_nanos(time), label).known(Time::from_nanos(known));
        let event =
            if self.rows.is_empty() { event.flags(Flags::from_bits(flags as u8)) } else { event.rows(&self.rows) };
        event.text(text).fields(fields).data(data)
    }
}

/// A queue for at least `capacity` events of `numbers` numbers each.
pub fn event_queue(numbers: usize, capacity: usize) -> (EventWriter, EventReader) {
    let (bytes, from_bytes) =
        RingBuffer::new(2 * MOST_WORDS + capacity * (size_of::<Head>() + numbers * size_of::<f64>()));
    let (whole, from_whole) = RingBuffer::new(bytes.buffer().capacity() / size_of::<Head>());
    let scratch = EventScratch::new(numbers);
    (EventWriter { bytes, whole }, EventReader { bytes: from_bytes, whole: from_whole, scratch, holds_one: false })
}

pub struct EventWriter {
    bytes: Producer<u8>,
    /// A token follows each event, so that the reader never starts on half of one.
    whole: Producer<u8>,
}

impl EventWriter {
    /// False if there is no room now.
    pub fn push(&mut self, event: &Event) -> bool {
        if self.bytes.slots() < size_of_event(event) {
            return false;
        }
        put_event(&mut self.bytes, event);
        put(&mut self.whole, &[0]);
        true
    }

    /// Whether a stream on a real-time thread could ever hold this event.
    pub fn could_take(event: &Event) -> bool {
        event.label.len() + event.text.len() <= MOST_WORDS
    }
}

pub struct EventReader {
    bytes: Consumer<u8>,
    whole: Consumer<u8>,
    scratch: EventScratch,
    holds_one: bool,
}

impl EventReader {
    /// The oldest event. It stays until [`EventReader::skip`].
    pub fn peek(&mut self) -> Option<Event<'_>> {
        if !self.holds_one {
            self.whole.pop().ok()?;
            self.scratch.read(&mut self.bytes);
            self.holds_one = true;
        }
        Some(self.scratch.event())
    }

    pub fn skip(&mut self) {
        self.holds_one = false;
    }
}
