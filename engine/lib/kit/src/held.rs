//! Keeping an event past its cycle on a real-time thread.

use lazo_sdk::prelude::*;

use crate::copy_cut;

const LABEL_BYTES: usize = 256;

/// An [`Event`] without its matrix, in memory that was taken ahead.
pub struct HeldEvent {
    pub time: Time,
    pub known: Time,
    pub flags: Flags,
    pub label: String,
    pub text: String,
    pub fields: Vec<f64>,
}

impl HeldEvent {
    pub fn new(fields: usize, text_bytes: usize) -> Self {
        let (label, text) = (String::with_capacity(LABEL_BYTES), String::with_capacity(text_bytes));
        Self { time: Time::ZERO, known: Time::ZERO, flags: Flags::NONE, label, text, fields: vec![0.0; fields] }
    }

    /// Words that do not fit are cut. The event may have fewer fields than this holds.
    pub fn hold(&mut self, event: &Event) {
        (self.time, self.known, self.flags) = (event.time, event.known, event.flags);
        copy_cut(&mut self.label, event.label);
        copy_cut(&mut self.text, event.text);
        self.fields.iter_mut().zip(event.fields).for_each(|(to, from)| *to = *from);
    }

    pub fn event(&self) -> Event<'_> {
        Event::new(self.time, &self.label).known(self.known).text(&self.text).flags(self.flags).fields(&self.fields)
    }
}
