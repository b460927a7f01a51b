//! One cycle of a stream of events or matrices.

use crate::{Error, Flags, Result, Time};

/// Room for labels and texts in one cycle.
const TEXT_BYTES: usize = 64 * 1024;

/// Something that happened: a marker, an onset, a decision, or an epoch with its matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event<'a> {
    /// The moment that it refers to, which may be before or after the cycle.
    pub time: Time,
    /// When it became known, which is inside the cycle. A node that reacts to it does so from this
    /// moment; one that derives an event from it passes this on.
    pub known: Time,
    pub label: &'a str,
    /// Longer words that go with the label, such as a question.
    pub text: &'a str,
    pub flags: Flags,
    /// The numbers named by [`EventFormat::fields`](crate::EventFormat::fields).
    pub fields: &'a [f64],
    /// The matrix, row after row. Empty in a stream of plain events.
    pub data: &'a [f64],
    /// The flags of each row of the matrix, or none if all have `flags`. They do not cross the C ABI.
    #[doc(hidden)]
    pub rows: &'a [Flags],
}

impl<'a> Event<'a> {
    /// An event that is known as it happens.
    pub fn new(time: Time, label: &'a str) -> Self {
        Self { time, known: time, label, text: "", flags: Flags::NONE, fields: &[], data: &[], rows: &[] }
    }

    #[must_use]
    pub fn known(self, known: Time) -> Self {
        Self { known, ..self }
    }

    #[must_use]
    pub fn text(self, text: &'a str) -> Self {
        Self { text, ..self }
    }

    #[must_use]
    pub fn flags(self, flags: Flags) -> Self {
        Self { flags, rows: &[], ..self }
    }

    /// Flags the matrix row by row, and the event with all of those flags.
    #[doc(hidden)]
    #[must_use]
    pub fn rows(self, rows: &'a [Flags]) -> Self {
        Self { flags: rows.iter().copied().collect(), rows, ..self }
    }

    #[doc(hidden)]
    pub fn flags_of(&self, row: usize) -> Flags {
        self.rows.get(row).copied().unwrap_or(self.flags)
    }

    #[must_use]
    pub fn fields(self, fields: &'a [f64]) -> Self {
        Self { fields, ..self }
    }

    #[must_use]
    pub fn data(self, data: &'a [f64]) -> Self {
        Self { data, ..self }
    }
}

/// An [`Event`] kept past its cycle. Making one allocates.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OwnedEvent {
    pub time: Time,
    pub known: Time,
    pub label: String,
    pub text: String,
    pub flags: Flags,
    pub fields: Vec<f64>,
    pub data: Vec<f64>,
    #[doc(hidden)]
    pub rows: Vec<Flags>,
}

impl OwnedEvent {
    pub fn as_event(&self) -> Event<'_> {
        let Self { time, known, label, text, flags, fields, data, rows } = self;
        Event { time: *time, known: *known, label, text, flags: *flags, fields, data, rows }
    }
}

impl From<Event<'_>> for OwnedEvent {
    fn from(Event { time, known, label, text, flags, fields, data, rows }: Event<'_>) -> Self {
        let (label, text) = (label.into(), text.into());
        Self { time, known, label, text, flags, fields: fields.into(), data: data.into(), rows: rows.into() }
    }
}

#[derive(Clone, Copy, Debug)]
struct Head {
    time: Time,
    known: Time,
    flags: Flags,
    /// Where the label starts, the text starts and the text ends.
    words: [usize; 3],
    numbers: usize,
    /// Where its rows' flags start and end.
    rows: [usize; 2],
}

/// The events that became known in this cycle, in that order. An output starts empty.
#[derive(Debug)]
pub struct Events {
    heads: Vec<Head>,
    words: String,
    numbers: Vec<f64>,
    rows: Vec<Flags>,
    fields: usize,
    cells: usize,
    capacity: usize,
    /// Off a real-time thread, the buffer takes any number of events.
    may_grow: bool,
}

impl Events {
    pub(crate) fn new(fields: usize, [rows, columns]: [usize; 2], capacity: usize) -> Self {
        let cells = rows * columns;
        let (heads, words) = (Vec::with_capacity(capacity), String::with_capacity(TEXT_BYTES));
        let (numbers, rows) = (Vec::with_capacity(capacity * (fields + cells)), Vec::with_capacity(capacity * rows));
        Self { heads, words, numbers, rows, fields, cells, capacity, may_grow: false }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.heads.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.heads.is_empty()
    }

    pub fn get(&self, index: usize) -> Option<Event<'_>> {
        self.heads.get(index).map(|head| self.event(head))
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Event<'_>> + ExactSizeIterator + Clone {
        self.heads.iter().map(|head| self.event(head))
    }

    fn event(&self, &Head { time, known, flags, words: [label, text, end], numbers, rows }: &Head) -> Event<'_> {
        let (fields, data) = self.numbers[numbers..][..self.fields + self.cells].split_at(self.fields);
        let (label, text) = (&self.words[label..text], &self.words[text..end]);
        Event { time, known, label, text, flags, fields, data, rows: &self.rows[rows[0]..rows[1]] }
    }

    pub(crate) fn make_earlier(&mut self, by: Time) {
        self.heads.iter_mut().for_each(|head| head.time = (head.time - by).max(Time::ZERO));
    }

    /// Whether [`Events::push`] would take this event in this cycle.
    pub fn has_room(&self, event: &Event) -> bool {
        let words = self.words.len() + event.label.len() + event.text.len();
        self.may_grow || (self.heads.len() < self.capacity && words <= TEXT_BYTES)
    }

    /// Adds an event, in any order. Missing fields become NaN. It returns the event's matrix, which
    /// is zeros unless the event brought data, for the node to fill.
    pub fn push(&mut self, event: Event) -> Result<&mut [f64]> {
        if !self.has_room(&event) {
            let limit = format!("{} events and {TEXT_BYTES} bytes of text", self.capacity);
            return Err(Error::new(format!("an output holds no more than {limit} at a time")));
        }
        if event.fields.len() > self.fields || ![0, self.cells].contains(&event.data.len()) {
            return Err(Error::new(format!("the event `{}` does not fit its stream's format", event.label)));
        }
        let (label, numbers) = (self.words.len(), self.numbers.len());
        self.words.push_str(event.label);
        self.words.push_str(event.text);
        self.numbers.extend_from_slice(event.fields);
        self.numbers.resize(numbers + self.fields, f64::NAN);
        self.numbers.extend_from_slice(event.data);
        self.numbers.resize(numbers + self.fields + self.cells, 0.0);
        let words = [label, label + event.label.len(), self.words.len()];
        let first_row = self.rows.len();
        self.rows.extend(event.rows.iter().filter(|_| self.cells > 0 && !event.flags.is_empty()));
        let rows = [first_row, self.rows.len()];
        let place = self.heads.partition_point(|head| head.known <= event.known);
        self.heads
            .insert(place, Head { time: event.time, known: event.known, flags: event.flags, words, numbers, rows });
        Ok(&mut self.numbers[numbers + self.fields..])
    }

    /// How many events were known before `time`.
    pub(crate) fn known_before(&self, time: Time) -> usize {
        self.heads.partition_point(|head| head.known < time)
    }

    #[doc(hidden)]
    #[inline]
    pub fn clear(&mut self, may_grow: bool) {
        self.heads.clear();
        self.words.clear();
        self.numbers.clear();
        self.rows.clear();
        self.may_grow = may_grow;
    }
}
