//! Chooses how long after its moment on the time line a sound is heard: as soon as the source's
//! bursts and the card's buffer allow, and steadily.

use lazo_sdk::Time;

/// Room for a thread that is woken late.
const MARGIN: Time = Time::from_millis(10);
/// A need is remembered for between one and two of these.
const MEMORY: Time = Time::from_millis(20_000);
/// Sound that is later than usual by more than this is a hiccup, which is not allowed for unless it recurs.
const HICCUP: Time = Time::from_millis(30);
const RECURRENCE: Time = Time::from_millis(5000);
/// Anything later is a stall, which is never allowed for.
const STALL: Time = Time::from_millis(750);
/// A hiccup that has not cleared in this time is looked at again.
const REVIEW: Time = Time::from_millis(1000);

/// The largest of the recent values.
#[derive(Clone, Copy, Default)]
struct Peak {
    newer: Option<Time>,
    older: Option<Time>,
    since: Time,
}

impl Peak {
    fn note(&mut self, value: Time, now: Time) {
        if now - self.since > MEMORY {
            (self.older, self.since) = (self.newer.take(), now);
        }
        self.newer = self.newer.max(Some(value));
    }

    fn get(&self) -> Option<Time> {
        self.newer.max(self.older)
    }
}

#[derive(Clone, Copy)]
struct Hiccup {
    at: Time,
    lateness: Time,
    has_cleared: bool,
}

#[derive(Default)]
pub(crate) struct Latency {
    pub(crate) fixed: Option<Time>,
    lateness: Peak,
    lead: Peak,
    hiccup: Option<Hiccup>,
    target: Time,
}

impl Latency {
    pub(crate) fn new(fixed: Option<Time>) -> Self {
        Self { fixed, ..Self::default() }
    }

    /// Notes how long after its moment a cycle's first frame was ready.
    pub(crate) fn note_lateness(&mut self, lateness: Time, now: Time) {
        let Some(usual) = self.lateness.get() else {
            // The first burst may be a short one, so the next is believed at once.
            self.hiccup = Some(Hiccup { at: now, lateness, has_cleared: true });
            return self.lateness.note(lateness, now);
        };
        let open = self.hiccup.filter(|hiccup| !hiccup.has_cleared);
        if lateness <= usual || (open.is_none() && lateness <= usual + HICCUP) {
            self.hiccup = self.hiccup.map(|hiccup| Hiccup { has_cleared: true, ..hiccup });
            self.lateness.note(lateness, now);
        } else if open.is_none_or(|hiccup| now - hiccup.at > REVIEW) {
            let recurs = self.hiccup.is_some_and(|last| now - last.at < RECURRENCE) && lateness - usual < STALL;
            let persists = open.is_some_and(|last| (last.lateness - lateness).secs().abs() < STALL.secs());
            if recurs || persists {
                self.lateness.note(lateness, now);
            }
            self.hiccup = Some(Hiccup { at: now, lateness, has_cleared: false });
        }
    }

    /// Notes how long before it is heard the card asked for a frame.
    pub(crate) fn note_lead(&mut self, lead: Time, now: Time) {
        self.lead.note(lead, now);
    }

    /// For when the card's clock has jumped.
    pub(crate) fn forget_lead(&mut self) {
        self.lead = Peak::default();
    }

    pub(crate) fn target(&mut self) -> Time {
        let need = self.lateness.get().unwrap_or_default() + self.lead.get().unwrap_or_default();
        let spare = self.target - need;
        if spare * 2 < MARGIN || spare > MARGIN * 2 {
            self.target = need + MARGIN;
        }
        self.fixed.unwrap_or(self.target)
    }
}
