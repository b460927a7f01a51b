//! The model of the chips as a bus.

use std::time::Duration;

use lazo_emulators::{Chips, Scene};
use lazo_sdk::{Result, Time, host_now};

use super::bus::Bus;
use super::settings::Plan;

/// Each oscillator is good to 0.5 %.
const CLOCK_SPREAD: f64 = -0.005;

/// A real chip overwrites a frame after one period. The model shares an ordinary machine with its
/// reader, so it waits this long first.
const PATIENCE: Time = Time::from_millis(1000);
/// Frames are handed over in batches, which spares a wake-up for each.
const SHORTEST_SLEEP: Time = Time::from_millis(1);

pub(super) struct ModelBus {
    chips: Chips,
    is_paced: bool,
    has_start_pin: bool,
    /// The host time of the model's zero. It is set when conversion starts, since the waits before take no time.
    origin: Time,
    /// The start of the conversions that are being followed, and their first frame that has not been given.
    following: Option<(Time, u64)>,
}

impl ModelBus {
    /// Unless it is paced, it runs as fast as it is read.
    pub(super) fn of(plan: &Plan, channels: usize, scene: Scene, is_paced: bool) -> Self {
        let chips = Chips::new(plan.chips, channels, scene);
        let chips = if plan.has_own_clocks { chips.with_own_clocks(CLOCK_SPREAD) } else { chips };
        let has_start_pin = plan.chips > 1 && !plan.has_own_clocks;
        Self { chips, is_paced, has_start_pin, origin: Time::ZERO, following: None }
    }

    /// Waits for the model's time `due`, or as long as `timeout` lets it.
    fn reach(&mut self, due: Time, timeout: Time) -> bool {
        let due_or_timeout = due.min(self.chips.now() + timeout);
        let early = if self.is_paced { self.origin + due_or_timeout - host_now() } else { Time::ZERO };
        if early > Time::ZERO {
            std::thread::sleep(Duration::from_nanos(early.max(SHORTEST_SLEEP).nanos() as u64));
        }
        self.chips.advance_to(if -early > PATIENCE { due_or_timeout - early } else { due_or_timeout });
        self.chips.now() >= due
    }
}

impl Bus for ModelBus {
    fn transfer(&mut self, chip: usize, hertz: u32, bytes: &mut [u8]) -> Result<()> {
        self.chips.transfer(chip, hertz, bytes)
    }

    fn set_start(&mut self, is_high: bool) -> Result<bool> {
        self.chips.set_start_pin(is_high && self.has_start_pin);
        Ok(self.has_start_pin)
    }

    fn newest_edge(&mut self, timeout: Time) -> Result<Option<Time>> {
        let Some(first) = self.chips.ready_at(0) else {
            self.wait(timeout);
            return Ok(None);
        };
        if self.following.is_none_or(|(since, _)| since != first) {
            self.following = Some((first, 0));
            self.origin = if self.is_paced { host_now() - self.chips.now() } else { Time::ZERO };
        }
        let mut next = self.following.map_or(0, |(_, next)| next);
        while self.chips.scene().loses(next, self.chips.hertz()) {
            next += 1;
        }
        self.following = Some((first, next));
        let has_come = self
            .chips
            .ready_at(next)
            .is_some_and(|due| due <= self.chips.now() || timeout > Time::ZERO && self.reach(due, timeout));
        let Some(count) = self.chips.newest().filter(|_| has_come) else { return Ok(None) };
        self.following = Some((first, count + 1));
        Ok(self.chips.ready_at(count).map(|time| self.origin + time))
    }

    fn wait(&mut self, time: Time) {
        self.chips.advance_to(self.chips.now() + time);
    }

    fn now(&self) -> Time {
        self.origin + self.chips.now()
    }
}
