//! Butterworth, elliptic and notch filters.

use lazo_dsp::{Cascade, Design, Pass};
use lazo_kit::without_limits;
use lazo_sdk::prelude::*;

use crate::band::{Band, BandSetting};

const STOPPED_DB: f64 = -12.0;

choices! { pub(crate) enum Family { Butterworth = "butterworth", Elliptic = "elliptic" } }

settings! {
    pub(crate) struct FilterSettings {
        /// Keeps what is above this.
        high_pass: Option<f64> = unit("Hz").range(0.001, 1e6),
        /// Keeps what is below this.
        low_pass: Option<f64> = unit("Hz").range(0.001, 1e6),
        /// Keeps this band: a standard name, or two edges.
        band: Option<BandSetting> = unit("Hz").range(0.001, 1e6),
        /// Removes this band.
        stop: Option<BandSetting> = unit("Hz").range(0.001, 1e6),
        /// Removes each of these frequencies, such as the mains and its harmonics.
        notch: Option<Vec<f64>> = unit("Hz").range(0.001, 1e6),
        /// The width over which a notch is at least 3 dB deep.
        notch_width: f64 = unit("Hz").range(0.01, 1000.0).default("2Hz"),
        /// `butterworth` is flat and 3 dB down at its edges. `elliptic` is steeper, and rings longer.
        design: Family = default("butterworth"),
        /// The order; a band has twice as many poles. Without it: 4 for Butterworth and 5 for elliptic.
        order: Option<usize> = range(1, 16),
        /// An elliptic filter's ripple in the pass band.
        ripple: f64 = unit("dB").range(0.001, 6.0).default("0.25dB"),
        /// An elliptic filter's least loss in the stop band.
        rejection: f64 = unit("dB").range(10.0, 160.0).default("50dB"),
    }
}

pub(crate) struct Filter {
    cascade: Cascade,
    input: In<Signal>,
    output: Out<Signal>,
}

impl Node for Filter {
    type Settings = FilterSettings;

    fn describe() -> Description {
        Description::new("filter", "Filters a signal, using past samples only.")
            .details(
                "Every part that is set is applied, one after another. The designs are those of SciPy's `butter`, \
                 `ellip` and `iirnotch`. The filter starts as if its first frame had always been there, and again at \
                 each new file, so an electrode's offset sets off no transient.\n\n`lazo check` prints what was built, \
                 and the group delay in the middle of the pass band. The delay is longer near an edge, and it shifts \
                 the latency of evoked peaks. An elliptic filter of even order lowers an offset by `rejection` only.",
            )
            .gives("filtered signal")
            .methods("")
            .input(Port::signal("in", "Any signal."))
            .output(Port::signal("out", "The filtered signal."))
    }

    fn prepare(settings: FilterSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Signal>("in")?;
        let (rate, passes) = (format.rate, settings.passes()?);
        let typical = typical_frequency(&passes, rate)?;
        let (mut design, mut parts) = (Design::identity(rate), Vec::new());
        for &(setting, pass) in &passes {
            design = design.then(&settings.design(pass, rate).map_err(|error| error.at(setting))?);
            parts.push(settings.describe(pass));
        }
        let mut steps = Vec::from_iter(parts.iter().cloned().map(Step::linear));
        let passed = design.clone();
        for &hz in settings.notch.iter().flatten() {
            design = design.then(&Design::notch(hz, hz / settings.notch_width, rate).map_err(|e| e.at("notch"))?);
            let notch = message!("step.notch", "notch at {hz} Hz, {width} Hz wide", hz, width = settings.notch_width);
            // A notch where little passes anyway is no reason to refuse a model from a land with other mains.
            steps.extend((passed.gain_db(hz) > STOPPED_DB).then(|| Step::linear(notch.clone())));
            parts.push(notch);
        }
        parts.iter().for_each(|part| setup.note(&part.text));
        setup.set_steps(steps);
        if design == Design::identity(rate) {
            setup.note("no filter is set, so the signal passes unchanged");
        } else {
            let delay = message! {
                "filter.delay", "group delay {delay} at {typical:.1} Hz",
                delay = design.group_delay(typical).to_string(), typical,
            };
            setup.note(&delay.text);
            setup.methods(template!("filter.methods", "{in} was filtered causally ({parts}; {delay}).", parts, delay));
        }
        if (1e-5..0.4).contains(&design.response(0.0).norm()) {
            setup.note(format!("an offset is lowered by {:.0} dB only; an odd order removes it", -design.gain_db(0.0)));
        }
        let cascade = Cascade::new(&design, format.channels.len());
        let output = setup.output("out", without_limits(format))?;
        setup.set_filter_delay(output, design.group_delay(typical).max(Time::ZERO));
        Ok(Self { cascade, input, output })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (input, output) = (io.read(self.input), io.write(self.output).samples_mut());
        output.copy_from_slice(input.samples());
        self.cascade.process_flagged(output, input.flags());
        io.write(self.output).follow_flags(input, |channel| channel);
        Ok(())
    }
}

impl FilterSettings {
    fn passes(&self) -> Result<Vec<(&'static str, Pass)>> {
        let edges =
            |setting: &Option<BandSetting>, name| setting.as_ref().map(Band::new).transpose().map_err(|e| e.at(name));
        let passes = [
            ("high-pass", self.high_pass.map(Pass::High)),
            ("low-pass", self.low_pass.map(Pass::Low)),
            ("band", edges(&self.band, "band")?.map(|band| Pass::Band(band.low, band.high))),
            ("stop", edges(&self.stop, "stop")?.map(|band| Pass::Stop(band.low, band.high))),
        ];
        Ok(passes.into_iter().filter_map(|(setting, pass)| Some((setting, pass?))).collect())
    }

    fn order(&self) -> usize {
        self.order.unwrap_or(if self.design == Family::Elliptic { 5 } else { 4 })
    }

    fn design(&self, pass: Pass, rate: Rate) -> Result<Design> {
        match self.design {
            Family::Butterworth => Design::butterworth(self.order(), pass, rate),
            Family::Elliptic => Design::elliptic(self.order(), self.ripple, self.rejection, pass, rate),
        }
    }

    fn describe(&self, pass: Pass) -> Message {
        let (&Self { ripple, rejection, .. }, order) = (self, self.order());
        let design = match self.design {
            Family::Butterworth => message!("design.butterworth", "Butterworth"),
            Family::Elliptic => message! {
                "design.elliptic", "elliptic ({ripple} dB ripple, {rejection} dB rejection)", ripple, rejection,
            },
        };
        match pass {
            Pass::Low(edge) => {
                message!("step.low-pass", "{design} low-pass at {edge} Hz, order {order}", design, edge, order)
            }
            Pass::High(edge) => {
                message!("step.high-pass", "{design} high-pass at {edge} Hz, order {order}", design, edge, order)
            }
            Pass::Band(low, high) => message! {
                "step.band-pass", "{design} band-pass from {low} to {high} Hz, order {order}", design, low, high, order,
            },
            Pass::Stop(low, high) => message! {
                "step.band-stop", "{design} band-stop from {low} to {high} Hz, order {order}", design, low, high, order,
            },
        }
    }
}

/// The middle of what passes. Where that is open on a side, a frequency well inside the other.
fn typical_frequency(passes: &[(&str, Pass)], rate: Rate) -> Result<f64> {
    let (mut lowest, mut highest) = (0.0_f64, f64::INFINITY);
    for (setting, pass) in passes {
        match *pass {
            Pass::Low(edge) => highest = highest.min(edge),
            Pass::High(edge) => lowest = lowest.max(edge),
            Pass::Band(low, high) => (lowest, highest) = (lowest.max(low), highest.min(high)),
            Pass::Stop(..) => {}
        }
        if lowest >= highest {
            return Err(Error::new(format!("nothing is both above {lowest} Hz and below {highest} Hz"))
                .help("to remove a band, use `stop`")
                .at(setting));
        }
    }
    Ok(match (lowest > 0.0, highest.is_finite()) {
        (false, _) => 0.0,
        (true, true) => (lowest * highest).sqrt(),
        (true, false) => (lowest * rate.hz() / 2.0).sqrt(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{amplitude, fed, sine};

    #[test]
    fn keeps_the_band_and_drops_offset_and_mains() {
        let signal = |time, channel| 5e4 + 10.0 * sine([10.0, 50.0][channel], time);
        let settings = json!({"high-pass": "1Hz", "notch": "50Hz"});
        let outcome = fed::<Filter>(settings, (250, 8), &["alpha", "mains"], signal).check().unwrap();
        let output = outcome.signal("out");
        assert!((amplitude(&output.channel(0)[1500..]) - 10.0).abs() < 0.01);
        assert!(amplitude(&output.channel(1)[1500..]) < 0.01);
        assert!(output.samples.iter().all(|sample| sample.abs() < 15.0));
    }

    #[test]
    fn declares_its_group_delay() {
        // A second-order Butterworth low-pass delays slow signals by √2 over its edge in radians a second.
        let outcome = fed::<Filter>(json!({"low-pass": 10, "order": 2}), (1000, 1), &["Cz"], |_, _| 0.0).run().unwrap();
        assert!((outcome.delay("out").secs() - 0.0225).abs() < 1e-4);
    }

    #[test]
    fn refuses_what_cannot_be_built() {
        for (settings, place) in
            [(json!({"band": "gamma"}), "band"), (json!({"high-pass": 9, "low-pass": 8}), "low-pass")]
        {
            assert_eq!(fed::<Filter>(settings, (80, 1), &["Cz"], |_, _| 0.0).run().unwrap_err().path(), [place]);
        }
    }
}
