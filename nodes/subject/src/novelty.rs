//! Finding separate sounds in the audio, and telling a rare stimulus from the usual one.

use lazo_sdk::prelude::*;

/// One millisecond.
const TICK: usize = 48;
/// About −66 dBFS.
const AUDIBLE: f64 = 5e-4;
const QUIET_BEFORE_MS: u32 = 50;
const JUDGED_AFTER_MS: u32 = 30;
const REMEMBERED: usize = 8;

/// The last few stimuli.
#[derive(Default)]
pub(crate) struct Memory<T>([Option<T>; REMEMBERED]);

impl<T: Copy> Memory<T> {
    pub(crate) fn remember(&mut self, stimulus: T) {
        self.0.rotate_right(1);
        self.0[0] = Some(stimulus);
    }

    /// The stimulus that at least half of the remembered ones are like.
    pub(crate) fn usual(&self, alike: impl Fn(T, T) -> bool) -> Option<T> {
        let held = || self.0.iter().flatten().copied();
        let counted = held().map(|one| (held().filter(|other| alike(one, *other)).count(), one));
        let (peers, usual) = counted.max_by_key(|(peers, _)| *peers)?;
        (peers >= 2 && 2 * peers >= held().count()).then_some(usual)
    }
}

#[derive(Clone, Copy, Default)]
struct Sound {
    /// Zero crossings and the highest level in its first milliseconds.
    crossings: u32,
    peak: f64,
    millis: u32,
}

impl Sound {
    fn starts_like(self, other: Self) -> bool {
        let pitch = |sound: Self| f64::from(sound.crossings + 1) / f64::from(sound.millis.clamp(1, JUDGED_AFTER_MS));
        (pitch(self) / pitch(other)).ln().abs() < 0.09 && (self.peak / other.peak).ln().abs() < 0.3
    }

    fn lasts_like(self, other: Self) -> bool {
        self.millis.abs_diff(other.millis) <= 5 + self.millis.min(other.millis) / 4
    }
}

pub(crate) enum Noticed {
    Onset,
    Rare,
}

#[derive(Default)]
pub(crate) struct Listener {
    frames: usize,
    ticks: i64,
    peak: f64,
    crossings: u32,
    positive: bool,
    quiet: u32,
    /// The tick at which the present sound began.
    began: Option<i64>,
    sound: Sound,
    /// What the present sound is compared with, until it is found to differ.
    expected: Option<Sound>,
    memory: Memory<Sound>,
}

impl Listener {
    /// `notice` also gets the time in the audio that each finding dates from.
    pub(crate) fn hear(&mut self, mut sound: &[[f64; 2]], mut notice: impl FnMut(Noticed, Time)) {
        while !sound.is_empty() {
            let (now, later) = sound.split_at(sound.len().min(TICK - self.frames));
            for [left, right] in now {
                let level = left.abs() + right.abs();
                self.peak = if level > self.peak { level } else { self.peak };
                let positive = left + right > 0.0;
                self.crossings += u32::from(positive != self.positive);
                self.positive = positive;
            }
            (self.frames, sound) = (self.frames + now.len(), later);
            if self.frames == TICK {
                self.tick(&mut notice);
                (self.frames, self.ticks, self.peak, self.crossings) = (0, self.ticks + 1, 0.0, 0);
            }
        }
    }

    fn tick(&mut self, notice: &mut impl FnMut(Noticed, Time)) {
        let audible = self.peak > AUDIBLE;
        self.quiet = if audible { 0 } else { self.quiet.saturating_add(1) };
        if audible && self.began.is_none() {
            (self.began, self.sound) = (Some(self.ticks), Sound::default());
            self.expected = self.memory.usual(|a, b| a.starts_like(b) && a.lasts_like(b));
            notice(Noticed::Onset, Time::from_millis(self.ticks));
        }
        let Some(began) = self.began else { return };
        let age = (self.ticks - began + 1) as u32;
        if audible {
            self.sound.millis = age;
            if age <= JUDGED_AFTER_MS {
                self.sound.crossings += self.crossings;
                self.sound.peak = self.sound.peak.max(self.peak);
            }
        }
        let over = self.quiet >= QUIET_BEFORE_MS;
        let differs_after = self.expected.and_then(|usual| {
            if age == JUDGED_AFTER_MS && !self.sound.starts_like(usual) {
                return Some(0);
            }
            let is_length_known = over || self.sound.millis > usual.millis;
            (is_length_known && !self.sound.lasts_like(usual)).then_some(self.sound.millis.min(usual.millis))
        });
        if let Some(millis) = differs_after {
            self.expected = None;
            notice(Noticed::Rare, Time::from_millis(began + i64::from(millis)));
        }
        if over {
            self.memory.remember(self.sound);
            self.began = None;
        }
    }
}
