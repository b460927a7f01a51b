//! Amplitude spectra of a sliding window.

use lazo_dsp::{History, Spectrum, Window};
use lazo_kit::without_limits;
use lazo_sdk::prelude::*;

const LONGEST_TRANSFORM: f64 = 1_048_576.0;
const SHORTEST_WINDOW: i64 = 8;

settings! {
    pub(crate) struct FftSettings {
        /// The stretch of signal in each spectrum. Tones closer than two over this length merge.
        window: Time = range(0.001, 600.0).default("1s"),
        /// The time between spectra, rounded to whole frames.
        hop: Time = range(0.001, 600.0).default("100ms"),
        /// The widest spacing of bins. The window is padded with zeros to reach it. Without it, at most a quarter
        /// of one over the window.
        resolution: Option<f64> = unit("Hz").range(0.001, 1000.0),
        /// Leaves out the frequencies above this. A spectrum never goes beyond half the rate.
        up_to: Option<f64> = unit("Hz").range(0.1, 1e6),
        /// The shape by which the window is weighted.
        taper: Window = default("hann"),
    }
}

pub(crate) struct Fft {
    history: History,
    /// Each frame's flags, as the bits of a number.
    flags: History,
    /// By channel: the frame from which each flag has left the window, and the flags that it has in the window.
    flagged_until: Vec<[u64; 8]>,
    rows: Vec<Flags>,
    spectrum: Spectrum,
    window: usize,
    hop: u64,
    bins: usize,
    lag: Time,
    input: In<Signal>,
    output: Out<Matrices>,
}

impl Node for Fft {
    type Settings = FftSettings;

    fn describe() -> Description {
        Description::new("fft", "Gives the amplitude spectrum of a sliding window.")
            .details(
                "The window's mean is removed, and a sine reads as its amplitude. A spectrum is stamped with the \
                 middle of its window and carries its frames' flags. The field `valid` is the share of the window \
                 that holds sound data; at the start of a run or a file the missing part counts as a gap.\n\nThe work \
                 grows with the rate, so put `downsample` ahead of it when only low frequencies matter.",
            )
            .gives("spectrum")
            .methods("Spectra of {in} were taken from windows of {window} (taper: {taper}), every {hop}.")
            .input(Port::signal("in", "Any signal."))
            .output(Port::matrices("out", "Channels by frequencies."))
    }

    fn prepare(settings: FftSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Signal>("in")?;
        let rate = format.rate;
        let (window, hop) = (rate.frames_in(settings.window), rate.frames_in(settings.hop).max(1) as usize);
        if window < SHORTEST_WINDOW {
            return Err(Error::new(format!("a window of {} holds {window} frames at {rate}", settings.window))
                .help(format!("make it at least {SHORTEST_WINDOW} frames long"))
                .at("window"));
        }
        let wanted = settings.resolution.map_or(4.0 * window as f64, |hz| (rate.hz() / hz).max(window as f64));
        if wanted > LONGEST_TRANSFORM {
            return Err(Error::new(format!(
                "the transform would have {wanted:.0} points, and the most is {LONGEST_TRANSFORM}"
            ))
            .help("downsample first, shorten the window, or coarsen the resolution")
            .at("window"));
        }
        let (window, fft_len) = (window as usize, (wanted.ceil() as usize).next_power_of_two());
        let step = rate.hz() / fft_len as f64;
        let bins = 1 + settings.up_to.map_or(usize::MAX, |hz| (hz / step).ceil() as usize).min(fft_len / 2);
        let (channels, lag) = (format.channels.len(), rate.time_of(window as u64 / 2));
        let columns = Axis::new("frequency", "Hz", 0.0, step, bins);
        let mut spectra =
            MatrixFormat::new(without_limits(format).channels, columns, EventFormat::with_fields(&[("valid", "")]));
        spectra.rate = Some(rate.every(hop));
        let output = setup.output("out", spectra)?;
        setup.set_delay(output, lag);
        let (every, top) = (rate.time_of(hop as u64), step * (bins - 1) as f64);
        setup.note(format!("{window} frames every {every}, in bins of {step:.3} Hz up to {top:.1} Hz"));
        let (history, flags) = (History::new(channels, window), History::new(1, window));
        let spectrum = Spectrum::new(settings.taper, window, fft_len);
        let (flagged_until, rows) = (vec![[0; 8]; channels], vec![Flags::NONE; channels]);
        Ok(Self { history, flags, flagged_until, rows, spectrum, window, hop: hop as u64, bins, lag, input, output })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let input = io.read(self.input);
        for ((index, frame), flags) in (input.first()..).zip(input.frames()).zip(input.flags()) {
            if flags.has(Flags::RESTART) {
                self.history.clear();
                self.flags.clear();
                self.flagged_until.fill([0; 8]);
            }
            for (channel, until) in self.flagged_until.iter_mut().enumerate().filter(|_| !flags.is_empty()) {
                let own = input.flags_of((index - input.first()) as usize, channel).bits();
                (0..8).filter(|bit| own >> bit & 1 == 1).for_each(|bit| until[bit] = index + self.window as u64);
            }
            self.history.push(frame);
            self.flags.push(&[flags.bits().into()]);
            if index.is_multiple_of(self.hop) {
                self.give(io.write(self.output), index, input.rate().time_of(index))?;
            }
        }
        Ok(())
    }
}

impl Fft {
    fn give(&mut self, output: &mut Events, index: u64, now: Time) -> Result<()> {
        let missing = self.window - self.history.filled();
        for (row, until) in self.rows.iter_mut().zip(&self.flagged_until) {
            let flags = (0..8).filter(|bit| until[*bit] > index).map(|bit| Flags::from_bits(1 << bit));
            *row = flags.chain((missing > 0).then_some(Flags::GAP)).collect();
        }
        let valid = self.flags.latest(0).iter().filter(|bits| Flags::from_bits(**bits as u8).is_usable()).count();
        let fields = [valid as f64 / self.window as f64];
        let event =
            Event::new((now - self.lag).max(Time::ZERO), "spectrum").known(now).rows(&self.rows).fields(&fields);
        for (channel, row) in output.push(event)?.chunks_exact_mut(self.bins).enumerate() {
            let samples = self.history.latest(channel);
            self.spectrum.amplitudes(std::iter::repeat_n(samples[0], missing).chain(samples.iter().copied()), row);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{fed, sine};

    #[test]
    fn a_sine_reads_as_its_amplitude_and_gaps_are_counted() {
        let settings = json!({"hop": "500ms", "up-to": "40Hz"});
        let harness =
            fed::<Fft>(settings, (256, 4), &["a", "b"], |time, channel| 5e4 + 7.0 * sine([10.0, 20.0][channel], time));
        let outcome = harness.flag(800..864, Flags::GAP).check().unwrap();
        let (spectra, columns) = (outcome.events("out"), &outcome.format::<Matrices>("out").columns);
        assert_eq!((columns.step, columns.len, spectra.len()), (0.25, 161, 8));
        assert_eq!((spectra[4].time, spectra[4].known), (Time::from_millis(1500), Time::from_millis(2000)));
        assert!([40, 161 + 80].iter().all(|&cell| (spectra[4].data[cell] - 7.0).abs() < 1e-9));
        assert_eq!([1, 4, 7].map(|at| spectra[at].flags), [Flags::GAP, Flags::NONE, Flags::GAP]);
        assert_eq!(spectra[7].fields, [0.75]);
    }
}
