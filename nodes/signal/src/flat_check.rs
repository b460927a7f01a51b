//! Notices a channel that has stopped moving.

use lazo_sdk::prelude::*;

settings! {
    pub(crate) struct FlatCheckSettings {
        /// How long a channel must hold exactly one value.
        after: Time = range(0.01, 600.0).default("1s"),
        /// Whether those frames are flagged as lead-off in that channel.
        flag: bool = default(true),
    }
}

#[derive(Clone, Default)]
struct Watch {
    label: String,
    value: f64,
    /// For how many frames it has had that value.
    held: u64,
    flat_frames: u64,
    /// Whether it was found flat while it had no flag, so that nothing before this node has told of it.
    is_news: bool,
}

pub(crate) struct FlatCheck {
    settings: FlatCheckSettings,
    watches: Vec<Watch>,
    enough: u64,
    frames: u64,
    input: In<Signal>,
    output: Out<Signal>,
}

impl Node for FlatCheck {
    type Settings = FlatCheckSettings;

    fn describe() -> Description {
        Description::new("flat-check", "Passes a signal on, and reports each channel that stops moving.")
            .details(
                "A dead input would otherwise read as a quiet brain or as still eyes. Put it before any filter. It \
                 cannot see a dead channel from which a live reference has been taken. Results: `flat`, each such \
                 channel's share of the run, and then a conclusion.",
            )
            .methods("")
            .input(Port::signal("in", "Any signal."))
            .output(Port::signal("out", "The same values."))
    }

    fn prepare(settings: FlatCheckSettings, setup: &mut Setup) -> Result<Self> {
        if settings.flag {
            setup.methods(template!(
                "flat-check.methods",
                "A channel that held one value for {after} counted as damaged."
            ));
        }
        let (input, format) = setup.input::<Signal>("in")?;
        let watch = |channel: &Channel| Watch { label: channel.name().into(), ..Watch::default() };
        let (watches, enough) =
            (format.channels.iter().map(watch).collect(), format.rate.index_at(settings.after).max(2));
        setup.set_steps([]);
        Ok(Self { settings, watches, enough, frames: 0, input, output: setup.output("out", format)? })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let input = io.read(self.input);
        io.write(self.output).samples_mut().copy_from_slice(input.samples());
        self.frames += input.len() as u64;
        io.write(self.output).follow_flags(input, |channel| channel);
        for (at, frame) in input.frames().enumerate() {
            let own = |channel| input.flags_of(at, channel);
            // A lost frame repeats the last value, and has its flag already.
            for (channel, watch) in self.watches.iter_mut().enumerate().filter(|(one, _)| !own(*one).has(Flags::GAP)) {
                let is_same = std::mem::replace(&mut watch.value, frame[channel]) == frame[channel];
                watch.held = if is_same { watch.held + 1 } else { 1 };
                if watch.held < self.enough {
                    continue;
                }
                if own(channel).is_usable() && !std::mem::replace(&mut watch.is_news, true) {
                    let after = self.settings.after;
                    io.warn(format_args!("{} has been flat for {after}; check it, or leave it out", watch.label));
                }
                watch.flat_frames += if watch.held == self.enough { self.enough } else { 1 };
            }
            let is_flat = |channel: usize| self.watches[channel].held >= self.enough && !own(channel).has(Flags::GAP);
            if self.settings.flag && (0..frame.len()).any(is_flat) {
                io.write(self.output)
                    .set_flags(at, |one| own(one) | if is_flat(one) { Flags::LEAD_OFF } else { Flags::NONE });
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let flat = self.watches.iter().filter(|watch| watch.flat_frames > 0);
        let shares: Vec<_> = flat.map(|watch| (&watch.label, watch.flat_frames as f64 / self.frames as f64)).collect();
        let each = shares.iter().map(|(label, share)| {
            message!("flat-check.one", "{label} was flat for {share} %", label, share = (share * 100.0).ceil())
        });
        let flat =
            message!("flat-check.all", "{each} of the run, and shows nothing there.", each = Vec::from_iter(each));
        let findings = Findings::of_sentences(self.watches.iter().any(|watch| watch.is_news).then_some(flat));
        Ok(findings.with(results! {"flat": Value::from_iter(shares)}))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{fed, sine};

    #[test]
    fn a_dead_channel_is_named_and_flagged_but_a_gap_is_not() {
        let value =
            |time: f64, channel| if time < 2.0 || (channel == 1 && time >= 6.0) { 40.0 } else { sine(7.0, time) };
        let harness = fed::<FlatCheck>(json!({}), (100, 10), &["O1", "O2.."], value).flag(0..200, Flags::GAP);
        let outcome = harness.check().unwrap();
        assert_eq!(outcome.results["flat"], json!({"O2": 0.4}));
        assert_eq!(
            [199, 698, 699].map(|at| outcome.signal("out").flags[at]),
            [Flags::GAP, Flags::NONE, Flags::LEAD_OFF]
        );
        assert!(matches!(&outcome.warnings[..], [only] if only.starts_with("O2 has been flat")));
    }
}
