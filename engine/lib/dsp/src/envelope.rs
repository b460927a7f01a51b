//! A band's amplitude and phase, now or a little ahead, from past samples only.
//!
//! The amplitude at a moment is defined by a zero-phase band-pass, which needs the future. A complex
//! filter is fitted by least squares to predict that band-pass's analytic output, weighted by the
//! channel's own recent spectrum, and is fitted again as the spectrum is learnt.

use std::f64::consts::TAU;
use std::ops::Range;

use lazo_sdk::{Error, Rate, Result, Time};

use crate::wiener::{Taps, Wiener};
use crate::{Cascade, Complex64, Design, History, Pass, Spectrum, Window, dot};

/// The work is done at no less than this many times the upper edge, where the input has that many.
/// Less would be cheaper, but each millisecond spent in lowering the rate is lost for good.
const OVERSAMPLING: f64 = 24.0;
// Lengths are in the band's own time: one over its width, or over its lower edge if that is less.
const FILTER_LENGTH: f64 = 2.0;
const WINDOW_LENGTH: f64 = 10.0;
const TYPICAL_LAG: f64 = 0.25;
/// With these two, one fit takes a bounded time whatever the band.
const MOST_TAPS: usize = 160;
const MOST_CYCLES_IN_OWN_TIME: f64 = 40.0;
/// What is left of the learnt spectrum after each half window.
const MEMORY: f64 = 0.97;
/// White noise that is assumed, against the band's power, so that no frequency gets a wild gain.
const NOISE_FLOOR: f64 = 2e-3;

/// What is left of a channel's prominence after each half window.
const PROMINENCE_MEMORY: f64 = 0.75;
/// The band is compared with what lies from the first to the second of these factors below it and above it.
const FLANKS: [f64; 2] = [1.1, 1.6];

#[derive(Clone)]
struct Learnt {
    power: Vec<f64>,
    taps: Taps,
    value: Complex64,
    /// The recent mean power below the band, in it, and above it.
    levels: [f64; 3],
}

pub struct Envelope {
    /// Removes offset and drift, and what would fold. The fit undoes its phase.
    front: Cascade,
    frame: Vec<f64>,
    factor: usize,
    frames_to_skip: usize,
    history: History,
    spectrum: Spectrum,
    /// How much each bin belongs to the band. They add up to 1.
    weights: Vec<f64>,
    wiener: Wiener,
    channels: Vec<Learnt>,
    hop: usize,
    place_in_hop: usize,
    lag: Time,
    /// The bins of [`Learnt::levels`].
    parts: [Range<usize>; 3],
    bin_hz: f64,
    /// How far the band's middle turns in a frame.
    turn: f64,
}

impl Envelope {
    pub fn new(low: f64, high: f64, rate: Rate, channels: usize) -> Result<Self> {
        let ideal = Design::butterworth(4, Pass::Band(low, high), rate)?;
        let own_time = 1.0 / low.min(high - low);
        if high * own_time > MOST_CYCLES_IN_OWN_TIME {
            let least = high / MOST_CYCLES_IN_OWN_TIME;
            return Err(Error::new(format!("the band from {low} Hz to {high} Hz has no quick envelope"))
                .help(format!("keep both its width and its lower edge at {least} Hz or more, or use `filterbank`")));
        }
        let factor = ((rate.hz() / (OVERSAMPLING * high)) as usize).max(1);
        let working_hz = rate.hz() / factor as f64;
        let mut front = Design::butterworth(2, Pass::High(low / 4.0), rate)?;
        if factor > 1 {
            front = front.then(&Design::butterworth(3, Pass::Low(0.45 * working_hz), rate)?);
        }
        let [taps, window] = [FILTER_LENGTH, WINDOW_LENGTH].map(|length| (length * own_time * working_hz) as usize);
        let (taps, fft_len) = (taps.min(MOST_TAPS), (window * 3 / 2).next_power_of_two());
        let frequencies = || (0..=fft_len / 2).map(|bin| bin as f64 * working_hz / fft_len as f64);

        let mut weights: Vec<_> = frequencies().map(|hz| ideal.response(hz).norm_sqr()).collect();
        // A value is held until the next, so it aims at the middle of that time.
        let lead = (factor - 1) as f64 / 2.0 / rate.hz();
        let target = frequencies().zip(&weights).map(|(hz, &gain)| match gain {
            ..1e-12 => Complex64::ZERO,
            _ => 2.0 * gain * Complex64::cis(TAU * hz * lead) / front.response(hz),
        });
        let mut wiener = Wiener::new(target.collect(), taps);
        let total: f64 = weights.iter().sum();
        let expected = |(hz, &gain)| expected_power(hz, gain, high) * front.response(hz).norm_sqr() + NOISE_FLOOR;
        let power: Vec<_> = frequencies().zip(&weights).map(expected).collect();
        weights.iter_mut().for_each(|weight| *weight /= total);
        let mut taps = [vec![0.0; taps], vec![0.0; taps]];
        wiener.fit_at_full_power(&power, &mut taps);
        let bin_hz = working_hz / fft_len as f64;
        let bin = |hz: f64| ((hz / bin_hz) as usize).min(fft_len / 2);
        let bins = |[from, to]: [f64; 2]| bin(from)..bin(to) + 1;
        Ok(Self {
            parts: [[low / FLANKS[1], low / FLANKS[0]], [low, high], FLANKS.map(|factor| high * factor)].map(bins),
            bin_hz,
            turn: TAU * (low * high).sqrt() / rate.hz(),
            front: Cascade::new(&front, channels),
            frame: vec![0.0; channels],
            factor,
            frames_to_skip: 0,
            history: History::new(channels, window),
            spectrum: Spectrum::new(Window::Hann, window, fft_len),
            weights,
            wiener,
            channels: vec![Learnt { power, taps, value: Complex64::ZERO, levels: [0.0; 3] }; channels],
            hop: window / 2,
            place_in_hop: 0,
            lag: Time::from_secs(TYPICAL_LAG * own_time),
        })
    }

    /// How far the estimate lags on resting EEG. It is less for a purer rhythm.
    pub fn typical_lag(&self) -> Time {
        self.lag
    }

    /// From now on it estimates what will be so much later.
    pub fn look_ahead(&mut self, ahead: Time) {
        self.wiener.lead = TAU * self.bin_hz * ahead.secs();
        for Learnt { power, taps, .. } in &mut self.channels {
            self.wiener.fit_at_full_power(power, taps);
        }
    }

    /// The furthest that it can look ahead.
    pub fn horizon(&self) -> Time {
        Time::from_secs(self.lag.secs() / TYPICAL_LAG * FILTER_LENGTH)
    }

    /// A channel's phase after the last step, in radians from its positive peak.
    pub fn phase(&self, channel: usize) -> f64 {
        // A held value stands for the middle of its time.
        let frames = (self.factor - 1) as f64 / 2.0 - self.frames_to_skip as f64;
        (self.channels[channel].value * Complex64::cis(self.turn * frames)).arg()
    }

    /// A channel's recent power in the band over that beside it. It is about 1 with no rhythm, and 0 until it is known.
    pub fn prominence(&self, channel: usize) -> f64 {
        let [below, within, above] = self.channels[channel].levels;
        within / (below * above).sqrt().max(1e-6 * within).max(f64::MIN_POSITIVE)
    }

    /// Forgets the signal, and keeps what was learnt of its spectrum.
    pub fn restart(&mut self) {
        self.front.restart();
        self.history.clear();
    }

    /// Takes one frame, and gives each channel's amplitude.
    pub fn step(&mut self, frame: &[f64], amplitudes: &mut [f64]) {
        self.frame.copy_from_slice(frame);
        self.front.process(&mut self.frame);
        if self.frames_to_skip == 0 {
            self.frames_to_skip = self.factor;
            self.history.push(&self.frame);
            self.wiener.instructions.with(
                #[inline(always)]
                || self.estimate(),
            );
            self.learn_in_turn();
        }
        self.frames_to_skip -= 1;
        amplitudes.iter_mut().zip(&self.channels).for_each(|(to, channel)| *to = channel.value.norm_sqr().sqrt());
    }

    #[inline(always)]
    fn estimate(&mut self) {
        for (index, Learnt { taps, value, .. }) in self.channels.iter_mut().enumerate() {
            let past = self.history.latest(index);
            let len = past.len().min(taps[0].len());
            let ([re, im], skipped, past) = (&*taps, taps[0].len() - len, &past[past.len() - len..]);
            *value = Complex64::new(dot(&re[skipped..], past), dot(&im[skipped..], past));
        }
    }

    /// Each channel learns once a hop, at a moment of its own, so that no frame has much to do.
    fn learn_in_turn(&mut self) {
        if self.history.is_full() {
            let [first, end] = [0, 1].map(|next| ((self.place_in_hop + next) * self.channels.len()).div_ceil(self.hop));
            (first..end).for_each(|channel| self.learn(channel));
            self.place_in_hop = (self.place_in_hop + 1) % self.hop;
        }
    }

    fn learn(&mut self, channel: usize) {
        let bins = self.spectrum.bins(self.history.latest(channel));
        // Every window counts alike, so an artifact cannot take over. The mean's share bounds the range of powers.
        let mean_share = 1e-3 / bins.len() as f64;
        let scale: f64 =
            bins.iter().zip(&self.weights).map(|(bin, weight)| bin.norm_sqr() * (weight + mean_share)).sum();
        if scale > 1e-60 {
            let (Learnt { power, taps, levels, .. }, share) = (&mut self.channels[channel], 1.0 / scale);
            for (level, part) in levels.iter_mut().zip(&self.parts) {
                let mean = bins[part.clone()].iter().map(Complex64::norm_sqr).sum::<f64>() / part.len() as f64;
                *level = PROMINENCE_MEMORY * *level + mean * share;
            }
            for (power, bin) in power.iter_mut().zip(bins) {
                *power = MEMORY * *power + bin.norm_sqr() * share + NOISE_FLOOR;
            }
            self.wiener.fit_at_full_power(power, taps);
        }
    }
}

/// What is assumed until a channel has been seen: a rhythm in the band, a falling background, and mains.
fn expected_power(hz: f64, band_gain: f64, high: f64) -> f64 {
    let is_mains = [50.0, 60.0].iter().any(|mains| (hz - mains).abs() < 1.0) && band_gain < 0.1;
    0.8 * band_gain + 0.1 * (high / hz.max(high / 20.0)).powf(1.5) + if is_mains { 10.0 } else { 0.0 }
}
