//! A band's present or coming phase.

use lazo_kit::without_limits;
use lazo_sdk::prelude::*;

use crate::band::BandSetting;
use crate::tracking::Tracking;

settings! {
    pub(crate) struct BandPhaseSettings {
        /// A standard name, or two edges.
        band: BandSetting = unit("Hz").range(0.1, 1e5).default("alpha-broad"),
        /// Estimates the phase this much later, on top of what `latency` says.
        ahead: Time = range(0.0, 10.0).default("0s"),
    }
}

pub(crate) struct BandPhase {
    tracking: Tracking,
    ahead: Time,
    /// False until the latency is known, and while it is beyond reach.
    is_aimed: bool,
    has_warned: bool,
    input: In<Signal>,
    latency: Option<In<Events>>,
    outputs: [Out<Signal>; 3],
}

impl Node for BandPhase {
    type Settings = BandPhaseSettings;

    fn describe() -> Description {
        Description::new("band-phase", "Estimates a band's phase, now or at the moment when a sound would be heard.")
            .details(
                "It uses the filter of `band-envelope`, fitted to predict. The further ahead, the less exact. With \
                 `latency` connected, the outputs are flagged as rejected until the latency is known, and while it is \
                 too long for this band.",
            )
            .gives("phase")
            .methods("The phase of {in} {notes} was predicted {ahead} ahead by an adaptive complex FIR filter.")
            .input(Port::signal("in", "EEG, best unfiltered."))
            .input(Port::events("latency", "That output of `audio-out`, through `feedback`.").optional())
            .output(Port::signal("out", "Degrees from −180 to 180: 0 at the positive peak, and 90 on the way down."))
            .output(Port::signal("amplitude", "The amplitude at that moment."))
            .output(Port::signal("prominence", "The band's recent power over that beside it: about 1 with no rhythm."))
    }

    fn prepare(settings: BandPhaseSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Signal>("in")?;
        let latency = setup.optional_input::<Events>("latency");
        if latency.as_ref().is_some_and(|(_, format)| format.field("seconds") != Some(0)) {
            let help = "give the `feedback` node `fields: [seconds]`";
            return Err(Error::new("these events hold no latency").help(help).at("latency"));
        }
        let mut tracking = Tracking::new(&settings.band, &format, setup)?;
        let (horizon, late) = (tracking.envelope.horizon(), setup.history_of(input).pure_delay);
        let ahead = settings.ahead + late;
        if ahead > horizon {
            let error = Error::new(format!("this band cannot be foreseen for more than {horizon}"));
            let help = format!("its input is {late} late");
            return Err(if late > Time::ZERO { error.help(help).at("in") } else { error.at("ahead") });
        }
        tracking.envelope.look_ahead(ahead);
        let in_unit = |unit: &str| {
            SignalFormat::new(format.rate, format.channels.iter().map(|one| Channel::new(&one.label, unit)).collect())
        };
        let (phase, prominence) = (setup.output("out", in_unit("deg"))?, setup.output("prominence", in_unit(""))?);
        let outputs = [phase, setup.output("amplitude", without_limits(format))?, prominence];
        for output in outputs {
            setup.set_delay_as(output, input);
            setup.set_pure_delay(output, -late);
        }
        let latency = latency.map(|(latency, _)| latency);
        Ok(Self { tracking, ahead, is_aimed: latency.is_none(), has_warned: false, input, latency, outputs })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let input = io.read(self.input);
        let mut latencies = self.latency.map(|latency| io.read(latency)).into_iter().flat_map(Events::iter).peekable();
        self.outputs.iter().for_each(|output| io.write(*output).follow_flags(input, |channel| channel));
        for at in 0..input.len() {
            while let Some(latency) = latencies.next_if(|latency| latency.known <= input.time_of(at)) {
                self.take(latency, io);
            }
            let [phases, amplitudes, prominences] = io.write_all(self.outputs);
            self.tracking.step(input, at, amplitudes.frame_mut(at));
            for channel in 0..input.channels() {
                phases.frame_mut(at)[channel] = self.tracking.envelope.phase(channel).to_degrees();
                prominences.frame_mut(at)[channel] = self.tracking.envelope.prominence(channel);
            }
            if !self.is_aimed {
                for output in [phases, amplitudes, prominences] {
                    output.set_flags(at, |channel| input.flags_of(at, channel) | Flags::REJECTED);
                }
            }
        }
        latencies.for_each(|latency| self.take(latency, io));
        Ok(())
    }
}

impl BandPhase {
    fn take(&mut self, latency: Event, io: &mut Io) {
        let ahead = self.ahead + Time::from_secs(latency.fields[0]);
        let horizon = self.tracking.envelope.horizon();
        self.is_aimed = latency.fields[0].is_finite() && ahead <= horizon;
        if self.is_aimed {
            self.tracking.envelope.look_ahead(ahead);
        } else if !std::mem::replace(&mut self.has_warned, true) {
            io.warn(format_args!(
                "sound is heard {ahead} later, and this band cannot be foreseen for more than {horizon}"
            ));
        }
    }
}
