//! Keeping the trials that a result may rest on.

mod channel_loss;
mod seen;

pub use channel_loss::ChannelLoss;
use lazo_sdk::prelude::*;
pub use seen::Seen;

/// Trials whose onsets are closer than this share of their length are one stimulus, marked twice.
const SAME_ONSET: f64 = 0.05;
/// Far below any amplifier's noise.
const FLAT: f64 = 1e-6;

/// In µV. Evoked responses stay below it, so a rule that rejects only beyond it cannot take one for an artifact.
pub const EVOKED_CEILING: f64 = 40.0;

/// How much signal a trial holds, if the stream says.
pub fn span_of(MatrixFormat { columns, events, .. }: &MatrixFormat) -> Option<Time> {
    events.span.or((columns.unit == "s").then(|| Time::from_secs(columns.step * columns.len as f64)))
}

/// Knows a trial that has come before. A test would count it as new evidence.
#[derive(Default)]
pub struct Copies {
    pub seen: Seen,
    pub count: usize,
    least_apart: Time,
    latest: Option<Time>,
}

impl Copies {
    /// `span` is how much signal a trial holds.
    pub fn new(span: Time) -> Self {
        Self { least_apart: Time::from_secs(SAME_ONSET * span.secs()), ..Self::default() }
    }

    /// `values` has as many numbers for each channel of `flags`, one channel after another.
    pub fn refuses(&mut self, time: Time, flags: &[Flags], values: &[f64]) -> bool {
        let rows = values.chunks((values.len() / flags.len()).max(1)).zip(flags);
        let sound = rows.flat_map(|(row, flags)| row.iter().map(|value| if flags.is_empty() { *value } else { 0.0 }));
        let values: Vec<_> = sound.collect();
        let is_marked_twice = self.latest.is_some_and(|last| (time - last).nanos().abs() < self.least_apart.nanos());
        // Flat trials are alike without being copies.
        let is_copy = is_marked_twice || (values.iter().any(|value| value.abs() > FLAT) && !self.seen.insert(&values));
        self.latest = if is_copy { self.latest } else { Some(time) };
        self.count += usize::from(is_copy);
        is_copy
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Added {
    Copy,
    Lost,
    Usable,
    /// The trial changed which channels are kept, so [`TrialStore::usable`] was made anew.
    Revised,
}

/// Refuses copies, and gives up a channel where that saves many trials. Labels play no part in either.
pub struct TrialStore<T> {
    /// The trials that are undamaged in the kept channels, in order, and as `keeping` made them.
    pub usable: Vec<T>,
    pub copies: Copies,
    all: Vec<(Vec<Flags>, T)>,
    loss: ChannelLoss,
    keeping: fn(&T, &[bool]) -> T,
    caveat: Option<String>,
    takes_partial: bool,
}

impl<T> TrialStore<T> {
    /// `keeping` takes the channels that are not kept out of a trial.
    pub fn new(channels: &[Channel], span: Time, caveat: Option<String>, keeping: fn(&T, &[bool]) -> T) -> Self {
        let (copies, loss) = (Copies::new(span), ChannelLoss::new(channels));
        Self { usable: Vec::new(), copies, all: Vec::new(), loss, keeping, caveat, takes_partial: false }
    }

    /// For an analysis that deals with damage channel by channel: a trial is usable if any kept channel is undamaged.
    pub fn with_partial_trials(self) -> Self {
        Self { takes_partial: true, ..self }
    }

    /// The first three are as for [`Copies::refuses`].
    pub fn add(&mut self, time: Time, flags: Vec<Flags>, values: &[f64], trial: T) -> Added {
        if self.copies.refuses(time, &flags, values) {
            return Added::Copy;
        }
        let is_revised = self.loss.add(|channel| flags[channel]);
        self.all.push((flags, trial));
        self.usable.truncate(if is_revised { 0 } else { usize::MAX });
        let (before, new) = (self.usable.len(), &self.all[if is_revised { 0 } else { self.all.len() - 1 }..]);
        let admitted = new.iter().filter(|(flags, _)| match self.takes_partial {
            true => flags.iter().zip(self.loss.kept()).any(|(flags, is_kept)| *is_kept && flags.is_empty()),
            false => self.loss.admits(|channel| flags[channel]),
        });
        self.usable.extend(admitted.map(|(_, trial)| (self.keeping)(trial, self.loss.kept())));
        match is_revised {
            true => Added::Revised,
            false if self.usable.len() > before => Added::Usable,
            false => Added::Lost,
        }
    }

    /// By channel.
    pub fn kept(&self) -> &[bool] {
        self.loss.kept()
    }

    /// `noun` is what the protocol calls its trials.
    pub fn account(&self, noun: &str) -> Account {
        let (copies, left_out, caveat) = (self.copies.count, self.loss.left_out(), self.caveat.clone());
        Account { copies, left_out, caveat, ..Account::new(noun, self.all.len(), self.usable.len()) }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn a_dead_channel_costs_no_trial_and_copies_add_none() {
        let channels = SignalFormat::microvolts(Rate::hertz(1), &["Cz", "Pz", "TRG"]).channels;
        let mut store = TrialStore::new(&channels, Time::from_millis(800), None, |trial: &i64, _| *trial);
        for (part, gain) in [(0, 1.0), (1, 1.0), (2, 0.5)] {
            let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
            for at in 0..30 {
                let values: Vec<_> = (0..60).map(|_| gain * rng.random_range(-9.0..9.0)).collect();
                let flags = vec![if at == 7 { Flags::GAP } else { Flags::NONE }, Flags::LEAD_OFF, Flags::NONE];
                let time = Time::from_millis(1000 * (30 * part + at));
                store.add(time, flags.clone(), &values, at);
                if part == 0 {
                    assert_eq!(store.add(time + Time::from_millis(4), flags, &[at as f64; 60], at), Added::Copy);
                }
            }
        }
        assert_eq!(store.kept(), [true, false, false]);
        assert_eq!(store.usable, Vec::from_iter((0..30).filter(|at| *at != 7)));
    }
}
