//! Sharp band-passes on every channel.

use std::f64::consts::FRAC_PI_2;

use lazo_dsp::{Bank, Design, Pass, Smoother};
use lazo_sdk::prelude::*;

use crate::band::{Band, BandsSetting, columns};

const RIPPLE_DB: f64 = 0.25;
const REJECTION_DB: f64 = 50.0;
const SKIRT_DB_AN_OCTAVE: f64 = 300.0;

settings! {
    pub(crate) struct FilterbankSettings {
        /// `standard` for all sixteen; or a list of standard names and pairs of edges; or your own by name, as in
        /// `{mu: [9Hz, 11Hz]}`.
        bands: BandsSetting
            = unit("Hz").range(0.01, 1e6).default("standard"),
        /// 2, 4, 6 or 8; a band has twice as many poles. Without it: 6, or 8 if a band needs that for its skirts.
        order: Option<usize> = range(2, 8),
        /// Where the smoothing of `smoothed` is 3 dB down.
        smoothing: f64 = unit("Hz").range(0.01, 100.0).default("2Hz"),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Tap {
    Filtered,
    Rectified,
    Smoothed,
}

pub(crate) struct Filterbank {
    bank: Bank,
    smoother: Smoother,
    input: In<Signal>,
    /// The outputs that are read. The bank writes to the first, and the others start as copies of it.
    outputs: Vec<(Tap, Out<Signal>)>,
}

impl Node for Filterbank {
    type Settings = FilterbankSettings;

    fn describe() -> Description {
        Description::new("filterbank", "Splits every channel into sharply bounded bands.")
            .details(
                "Each band is an elliptic band-pass with 0.25 dB of ripple, 50 dB of rejection and skirts of at least \
                 300 dB an octave. Electrode offsets are removed first. Outputs go band after band, labelled like `O1 \
                 alpha-broad`; with one band the channels keep their labels. Only the outputs that are read are \
                 computed.\n\n\
                 | Hz | slow | middle | fast | broad |\n|---|---|---|---|---|\n| delta | 2.0–2.7 | | 2.8–3.5 | 2.0–3.5 \
                 |\n| theta | 4.2–5.4 | | 5.5–6.8 | 4.0–6.7 |\n| alpha | 7.5–8.8 | 8.9–10.7 | 10.8–12.9 | 7.7–12.6 \
                 |\n| beta | 14.2–17.2 | | 17.3–24.0 | 15.0–24.0 |\n| gamma | 25–35 | | 35–45 | 25–45 |\n\n\
                 A standard name is like `alpha-slow`, and `alpha` alone is the broad band. Sharp filters are slow: \
                 broad alpha delays by 218 ms and the narrowest bands by 1.5 s, and the delay declared is the longest. \
                 For feedback use `band-envelope`.",
            )
            .gives("filter bank's output")
            .methods("A filter bank ({bands}) was applied to {in}, with amplitudes smoothed at {smoothing}.")
            .input(Port::signal("in", "Any signal."))
            .output(Port::signal("filtered", "Each band's wave."))
            .output(Port::signal("rectified", "Its absolute value."))
            .output(Port::signal(
                "smoothed",
                "That, smoothed, and scaled so that a steady sine reads as its amplitude.",
            ))
    }

    fn prepare(settings: FilterbankSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Signal>("in")?;
        let (rate, bands) = (format.rate, Band::list(&settings.bands, format.rate).map_err(|error| error.at("bands"))?);
        let edges: Vec<_> = bands.iter().map(|band| [band.low, band.high]).collect();
        let order = settings.order.unwrap_or(if bands.iter().all(|band| is_steep(band, 6, rate)) { 6 } else { 8 });
        let bank = Bank::elliptic(order, RIPPLE_DB, REJECTION_DB, &edges, rate, format.channels.len())
            .map_err(|error| error.at(if Bank::ORDERS.contains(&order) { "bands" } else { "order" }))?;
        let delays = bands.iter().zip(bank.designs()).map(|(band, design)| design.group_delay(band.centre()));
        let (least, most) = delays.fold((Time::MAX, Time::ZERO), |(least, most), one| (least.min(one), most.max(one)));
        setup.note(match &bands[..] {
            [Band { low, high, .. }] => format!("elliptic, order {order}, from {low} to {high} Hz, delaying by {most}"),
            _ => format!("{} elliptic bands of order {order}, delaying by {least} to {most}", bands.len()),
        });
        setup.note(format!("{} instructions", bank.instructions()));
        if let Some(band) = bands.iter().find(|band| !is_steep(band, order, rate)) {
            setup.note(format!("the skirts of `{}` fall by less than {SKIRT_DB_AN_OCTAVE} dB an octave", band.name));
        }

        let format = SignalFormat::new(rate, columns(&bands, &format.channels));
        let smoothing = Smoother::delay_for_corner(settings.smoothing);
        let mut outputs = Vec::new();
        for (stage, port) in [(Tap::Filtered, "filtered"), (Tap::Rectified, "rectified"), (Tap::Smoothed, "smoothed")] {
            let output = setup.output(port, format.clone())?;
            setup.set_filter_delay(output, if stage == Tap::Smoothed { most + smoothing } else { most });
            outputs.extend(setup.is_read(port).then_some((stage, output)));
        }
        Ok(Self { bank, smoother: Smoother::new(smoothing, rate, format.channels.len()), input, outputs })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (input, Some(&(_, first))) = (io.read(self.input), self.outputs.first()) else { return Ok(()) };
        let (channels, columns) = (input.channels(), io.write(first).channels());
        let mut start = 0;
        for stretch in input.flags().chunk_by(|_, next| !next.has(Flags::RESTART)) {
            if stretch[0].has(Flags::RESTART) {
                self.bank.restart();
                self.smoother.restart();
            }
            let end = start + stretch.len();
            let cells = start * columns..end * columns;
            let filtered = &mut io.write(first).samples_mut()[cells.clone()];
            self.bank.process(&input.samples()[start * channels..end * channels], filtered);
            for (index, &(stage, output)) in self.outputs.iter().enumerate().rev() {
                if index > 0 {
                    let (from, to) = io.write_both(first, output);
                    to.samples_mut()[cells.clone()].copy_from_slice(&from.samples()[cells.clone()]);
                }
                let samples = &mut io.write(output).samples_mut()[cells.clone()];
                match stage {
                    Tap::Filtered => {}
                    Tap::Rectified => samples.iter_mut().for_each(|sample| *sample = sample.abs()),
                    Tap::Smoothed => self.smoother.rectify_and_smooth(samples, FRAC_PI_2),
                }
            }
            start = end;
        }
        self.outputs.iter().for_each(|(_, output)| io.write(*output).follow_flags(input, |column| column % channels));
        Ok(())
    }
}

/// Whether both skirts have reached the full rejection as soon as they should.
fn is_steep(band: &Band, order: usize, rate: Rate) -> bool {
    let ratio = (REJECTION_DB / SKIRT_DB_AN_OCTAVE).exp2();
    let feet = [band.low / ratio, (band.high * ratio).min(rate.hz() / 2.0)];
    let design = Design::elliptic(order, RIPPLE_DB, REJECTION_DB, Pass::Band(band.low, band.high), rate);
    design.is_ok_and(|design| feet.iter().all(|&hz| design.gain_db(hz) < 1e-6 - REJECTION_DB))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::band::Standard;
    use crate::testing::{amplitude, fed, sine};

    #[test]
    fn a_tone_on_a_drifting_offset_shows_in_its_bands_only() {
        let signal = |time, channel| 5e4 + 20.0 * time + 20.0 * sine([10.0, 30.0, 5.0][channel], time);
        let outcome = fed::<Filterbank>(json!({}), (125, 20), &["O1..", "Cz", "Fz"], signal).check().unwrap();
        let [filtered, rectified, smoothed] = ["filtered", "rectified", "smoothed"].map(|port| outcome.signal(port));
        let loud =
            ["Fz theta-slow", "Fz theta-broad", "O1 alpha-middle", "O1 alpha-broad", "Cz gamma-slow", "Cz gamma-broad"];
        for (column, Channel { label, .. }) in filtered.format.channels.iter().enumerate() {
            let expected = if loud.contains(&label.as_str()) { 19.7 } else { 0.0 };
            assert!((amplitude(&filtered.channel(column)[2000..]) - expected).abs() < 0.5, "{label}");
            assert!((smoothed.channel(column)[2499] - expected).abs() < 1.5, "{label}");
        }
        assert!(filtered.samples.iter().zip(&rectified.samples).all(|(wave, size)| wave.abs() == *size));
    }

    #[test]
    fn the_next_file_sets_off_no_transient() {
        let signal = |time, _| if time < 1.0 { 5e4 } else { -2e4 };
        let harness = fed::<Filterbank>(json!({"bands": {"mu": [9, 11]}}), (250, 2), &["C3"], signal);
        let outcome = harness.flag(250..251, Flags::RESTART).check().unwrap();
        assert!(outcome.signal("smoothed").samples.iter().all(|sample| *sample < 1e-9));
    }

    #[test]
    fn standard_bands_are_steep_at_order_six_and_a_wide_one_needs_eight() {
        for rate in [125, 160, 250, 1000, 16_000].map(Rate::hertz) {
            for name in Standard::ALL {
                assert!(is_steep(&Band::new(&Either::First(name)).unwrap(), 6, rate), "{name:?} at {rate}");
            }
        }
        let wide = Band::new(&Either::Second([1.0, 40.0])).unwrap();
        assert_eq!([6, 8].map(|order| is_steep(&wide, order, Rate::hertz(1000))), [false, true]);
    }
}
