//! The one judge of signal quality, for the analyses, the console and the report.

mod contact;
mod state;
mod stretch;
#[cfg(test)]
mod tests;

use contact::Contact;
use lazo_sdk::ChannelKind;
use lazo_sdk::internal::Instructions;
use lazo_sdk::prelude::*;
use serde::{Deserialize, Serialize};
pub use state::State;
use stretch::{Probes, Sizes, Stretch};

use crate::PLAUSIBLE_MICROVOLTS;

/// In µV RMS, without drift and mains. EEG with blinks stays well below it.
const NOISY: f64 = 150.0;
/// Mains above this amplitude, in µV, is larger than the rhythms under it.
const STRONG_MAINS: f64 = 20.0;
/// A channel that was flat is back after moving in this many frames in a row.
const MOVES_TO_RETURN: u32 = 4;
/// Frames are summed so many at a time, which keeps a channel's sums in registers.
const BATCH: usize = 32;
/// A fault describes an electrode if it held for this share of the time.
const TELLING_SHARE: f64 = 0.1;

/// How one channel did over a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Electrode {
    pub label: String,
    /// The most frequent fault, or `ok`.
    pub state: State,
    /// Of the time, in that state.
    pub share: f64,
    /// The means over the run of [`Judge::sizes`].
    pub rms: f64,
    pub mains: Option<f64>,
}

#[derive(Clone, Default)]
struct Watch {
    is_voltage: bool,
    is_electrode: bool,
    is_eeg: bool,
    limits: [f64; 2],
    stretch: Stretch,
    moves: u32,
    sizes: Sizes,
    was_noisy: bool,
    contact: Contact,
    state: State,
    flags: Flags,
    /// Stretches in a row with a fault, and in each state.
    faulty: u32,
    tally: [u64; State::ALL.len()],
    size_sums: [f64; 2],
}

/// Judges channels in stretches of half a second, without allocating. A judgement holds from the stretch's end.
pub struct Judge {
    channels: Vec<Channel>,
    watched: Vec<usize>,
    watches: Vec<Watch>,
    /// The channels that are flat, and must be seen to move again in the very frame.
    still: Vec<usize>,
    /// Each channel's frames since the last whole batch.
    batches: Vec<[f64; BATCH]>,
    probes: Probes,
    filled: usize,
    instructions: Instructions,
}

impl Watch {
    fn is_still(&self) -> bool {
        self.state != State::Counting && self.flags.has(Flags::LEAD_OFF | Flags::CLIPPED)
    }

    /// Adds what the stretch lacks of its first `filled` frames, which is in the batch.
    #[inline(always)]
    fn catch_up(&mut self, batch: &[f64; BATCH], probes: &Probes, filled: usize) {
        let (from, [low, high]) = (self.stretch.frames as usize, self.limits);
        let values = &batch[from % BATCH..][..filled - from];
        if values.is_empty() {
            return;
        }
        if values.iter().fold(false, |is_at_limit, value| is_at_limit | (*value <= low) | (*value >= high)) {
            self.stretch.flag(Flags::CLIPPED);
        }
        // A longer row of moves counts for no more, so only the latest frames matter.
        let latest = values.len().saturating_sub(MOVES_TO_RETURN as usize);
        let mut before = latest.checked_sub(1).map(|at| values[at]).or(self.stretch.steps.last());
        for &value in &values[latest..] {
            let moves = before.replace(value).is_some_and(|before| (value - before).abs() > PLAUSIBLE_MICROVOLTS.start);
            self.moves = if moves { self.moves.saturating_add(1) } else { 0 };
        }
        self.stretch.add(values, &probes.all[from..filled]);
    }

    fn is_tiny(&self) -> bool {
        self.is_voltage && self.sizes.rms < PLAUSIBLE_MICROVOLTS.start
    }

    fn conclude(&mut self, are_all_tiny: bool) {
        let (stretch, sizes) = (std::mem::take(&mut self.stretch), self.sizes);
        let is_still = self.is_electrode && stretch.steps.is_still() && self.moves < MOVES_TO_RETURN;
        let is_noisy = self.is_eeg && self.is_voltage && sizes.noise > NOISY;
        // One stretch may be a movement, which each analysis rejects in its own way.
        let stays_noisy = std::mem::replace(&mut self.was_noisy, is_noisy) && is_noisy;
        let is_loose = self.is_voltage && self.contact.is_loose(sizes);
        (self.state, self.flags) = match stretch.reported() {
            Some(State::Clipped) if is_still => (State::Clipped, Flags::CLIPPED),
            Some(State::Clipped) if stays_noisy => (State::Clipped, Flags::REJECTED),
            Some(state) => (state, Flags::NONE),
            None if is_still => (State::Flat, Flags::LEAD_OFF),
            None if self.is_electrode && stretch.steps.only_rises() => (State::Counting, Flags::LEAD_OFF),
            None if self.is_tiny() => (if are_all_tiny { State::Scale } else { State::Flat }, Flags::LEAD_OFF),
            None if self.is_voltage && sizes.rms > PLAUSIBLE_MICROVOLTS.end => (State::Scale, Flags::REJECTED),
            None if stays_noisy => (State::Noisy, Flags::REJECTED),
            None if self.is_electrode && stretch.is_railed() => (State::Clipped, Flags::NONE),
            // Its noise hides a small response, but a large or a fast one can still be found.
            None if is_loose => (State::Loose, Flags::NONE),
            None if self.is_voltage && sizes.mains > Some(STRONG_MAINS) => (State::Mains, Flags::NONE),
            None => (State::Ok, Flags::NONE),
        };
        self.faulty = if self.state.spoils() { self.faulty + 1 } else { 0 };
        self.tally[self.state as usize] += 1;
        self.size_sums = [self.size_sums[0] + sizes.rms, self.size_sums[1] + sizes.mains.unwrap_or(f64::NAN)];
    }
}

impl Judge {
    /// Triggers, counters and clocks among `wanted` are not judged.
    pub fn new(format: &SignalFormat, wanted: impl Fn(usize) -> bool) -> Self {
        let watch = |channel: &Channel| Watch {
            is_voltage: channel.unit == "µV" && channel.kind().is_electrode(),
            is_electrode: channel.kind().is_electrode(),
            is_eeg: channel.kind() == ChannelKind::Eeg,
            limits: channel.limits.unwrap_or([f64::NAN; 2]),
            ..Watch::default()
        };
        let channels = format.channels.clone();
        Self {
            watched: (0..channels.len()).filter(|at| wanted(*at) && !channels[*at].kind().is_bookkeeping()).collect(),
            watches: channels.iter().map(watch).collect(),
            still: Vec::with_capacity(channels.len()),
            batches: vec![[0.0; BATCH]; channels.len()],
            probes: Probes::new(format.rate),
            filled: 0,
            instructions: Instructions::widest().at_most_256_bits(),
            channels,
        }
    }

    /// Takes a frame with the flags of each channel, and says whether it ended a stretch.
    pub fn push(&mut self, frame: &[f64], flags_of: impl Fn(usize) -> Flags) -> bool {
        let place = self.filled % BATCH;
        for &at in &self.watched {
            self.batches[at][place] = frame[at];
            let flags = flags_of(at);
            if !flags.is_empty() {
                self.watches[at].stretch.flag(flags);
            }
        }
        self.count_frame()
    }

    fn count_frame(&mut self) -> bool {
        self.filled += 1;
        self.still.retain(|&at| {
            let watch = &mut self.watches[at];
            watch.catch_up(&self.batches[at], &self.probes, self.filled);
            if watch.moves == MOVES_TO_RETURN {
                (watch.state, watch.flags) = (State::Ok, Flags::NONE);
            }
            watch.is_still()
        });
        let is_whole = self.filled == self.probes.all.len();
        if is_whole || self.filled.is_multiple_of(BATCH) {
            self.instructions.with(
                #[inline(always)]
                || {
                    for &at in &self.watched {
                        self.watches[at].catch_up(&self.batches[at], &self.probes, self.filled);
                    }
                },
            );
        }
        if is_whole {
            self.watched.iter().for_each(|&at| self.watches[at].sizes = self.watches[at].stretch.sizes(&self.probes));
            let watches = self.watched.iter().map(|&at| &self.watches[at]);
            let are_all_tiny = watches.filter(|watch| watch.is_voltage).all(Watch::is_tiny);
            self.watched.iter().for_each(|&at| self.watches[at].conclude(are_all_tiny));
            self.still.clear();
            self.still.extend(self.watched.iter().filter(|at| self.watches[**at].is_still()));

            self.filled = 0;
        }
        is_whole
    }

    pub fn watched(&self) -> &[usize] {
        &self.watched
    }

    pub fn name(&self, channel: usize) -> &str {
        self.channels[channel].name()
    }

    pub fn state(&self, channel: usize) -> State {
        self.watches[channel].state
    }

    /// What the channel's samples deserve beside the flags that their source gave them.
    #[inline]
    pub fn flags(&self, channel: usize) -> Flags {
        self.watches[channel].flags
    }

    /// For how many stretches in a row the channel has been spoilt.
    pub fn faulty_stretches(&self, channel: usize) -> u32 {
        self.watches[channel].faulty
    }

    /// Of the last stretch: the RMS about its straight line, and the amplitude of the mains if the rate can show it.
    pub fn sizes(&self, channel: usize) -> (f64, Option<f64>) {
        (self.watches[channel].sizes.rms, self.watches[channel].sizes.mains)
    }

    /// None until a stretch has been judged.
    pub fn electrodes(&self) -> Vec<Electrode> {
        let electrode = |&at: &usize| {
            let Watch { tally, size_sums: [rms, mains], .. } = &self.watches[at];
            let all = Some(tally.iter().sum::<u64>() as f64).filter(|all| *all > 0.0)?;
            let share = |state: State| tally[state as usize] as f64 / all;
            let faults = State::ALL.into_iter().filter(|state| *state != State::Ok && share(*state) >= TELLING_SHARE);
            let state = faults.max_by_key(|state| (state.spoils(), tally[*state as usize])).unwrap_or_default();
            let (label, mains) = (self.name(at).into(), Some(mains / all).filter(|mains| mains.is_finite()));
            Some(Electrode { label, state, share: share(state), rms: rms / all, mains })
        };
        self.watched.iter().filter_map(electrode).collect()
    }
}
