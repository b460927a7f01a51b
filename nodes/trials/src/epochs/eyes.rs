//! How far the eyes moved in each epoch, so that an analysis can tell their work from the brain's.

use lazo_dsp::{Cascade, Design, Pass};
use lazo_kit::sites_of;
use lazo_sdk::ChannelKind;
use lazo_sdk::prelude::*;

/// Blinks and saccades lie in this band, and drift and alpha outside it.
const BAND_HZ: [f64; 2] = [1.0, 8.0];
/// Muscle is at least as large in this band as in that one, and the eyes have nothing here.
const MUSCLE_HZ: [f64; 2] = [22.0, 29.0];
/// In the units of `site_of`: the row of Fz is the last in which blinks stand out, and a row is about this deep.
const LEAST_FRONT: f64 = 0.3;
const ROW: f64 = 0.1;
const MOST_CHANNELS: usize = 4;
/// A shorter epoch holds no blink.
const SHORTEST_WINDOW: Time = Time::from_millis(200);

pub(super) struct Eyes {
    input: In<Signal>,
    rate: Rate,
    channels: Vec<usize>,
    /// The eyes' band, and that of muscle if the rate allows it.
    bands: Vec<Cascade>,
    /// The latest frames of those channels, in one band and then the other.
    ring: Vec<f64>,
}

/// The EOG channels, and the row of electrodes that is nearest to the eyes.
fn nearest_to_the_eyes(channels: &[Channel]) -> Vec<usize> {
    let sites = sites_of(channels.iter().map(|channel| channel.label.as_str()));
    let front = |at: usize| sites[at].filter(|_| channels[at].kind() == ChannelKind::Eeg).map(|site| site[1]);
    let foremost = (0..channels.len()).filter_map(front).fold(LEAST_FRONT + ROW, f64::max);
    let eog = (0..channels.len()).filter(|at| channels[*at].kind() == ChannelKind::Eog);
    let row = (0..channels.len()).filter(|at| front(*at).is_some_and(|front| front >= foremost - ROW));
    eog.chain(row).filter(|at| channels[*at].unit == "µV").take(MOST_CHANNELS).collect()
}

impl Eyes {
    /// None if no channel can show them. `late` is how long after its end an epoch may be asked for.
    pub(super) fn new(
        (input, format): (In<Signal>, SignalFormat),
        window: [Time; 2],
        late: Time,
        setup: &Setup,
    ) -> Option<Self> {
        let (channels, rate, length) = (nearest_to_the_eyes(&format.channels), format.rate, window[1] - window[0]);
        let design = |[low, high]: [f64; 2]| Design::butterworth(2, Pass::Band(low, high), rate).ok();
        let designs = [Some(design(BAND_HZ)?), design(MUSCLE_HZ)];
        let frames = rate.index_at(length + late + setup.longest_cycle() + SHORTEST_WINDOW) as usize;
        (length >= SHORTEST_WINDOW && !channels.is_empty()).then(|| {
            let bands = Vec::from_iter(designs.iter().flatten().map(|design| Cascade::new(design, channels.len())));
            Self { input, rate, ring: vec![0.0; 2 * frames * channels.len()], channels, bands }
        })
    }

    fn place(&self, frame: u64) -> usize {
        frame as usize * 2 * self.channels.len() % self.ring.len()
    }

    pub(super) fn keep(&mut self, io: &Io) {
        let signal = io.read(self.input);
        for (at, frame) in signal.frames().enumerate() {
            let place = self.place(signal.first() + at as u64);
            for (band, own) in self.bands.iter_mut().zip(self.ring[place..].chunks_mut(self.channels.len())) {
                own.iter_mut().zip(&self.channels).for_each(|(value, channel)| *value = frame[*channel]);
                band.process_flagged(own, &signal.flags()[at..=at]);
            }
        }
    }

    /// The widest span of a channel from one time up to another, less what muscle may add.
    pub(super) fn span(&self, times: [Time; 2]) -> f64 {
        let [first, end] = times.map(|time| self.rate.index_at(time));
        let of_channel = |channel: usize| {
            let values = (first..end).map(|frame| self.ring[self.place(frame) + channel]);
            values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)
        };
        let own = |at: usize| of_channel(at).powi(2) - of_channel(self.channels.len() + at).powi(2);
        (0..self.channels.len()).map(own).fold(0.0, f64::max).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bank_of_numbered_electrodes_is_not_taken_for_the_forehead() {
        let nearest = |count: usize| {
            nearest_to_the_eyes(&Vec::from_iter((1..=count).map(|nth| Channel::new(format!("F{nth}"), "µV"))))
        };
        assert!(!nearest(8).is_empty() && nearest(32).is_empty());
    }
}
