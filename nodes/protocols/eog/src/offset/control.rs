//! The `offset-control` node.

use lazo_sdk::prelude::*;

use super::channel::{Plan, Steered, Tally, URGENT};
use super::{Circuit, MIDDLE, byte_of};
use crate::axes::axes_input;

/// A step must land this far inside the opposite threshold, as a share of the band, to allow for its error.
const HYSTERESIS: f64 = 0.15;
const UNANSWERED: &str = "the amplifier did not follow a step in time; check the wiring, the gain's sign and `delay`";
const OUT_OF_RANGE: &str = "the amplifier is saturated with the offset at its end; check the electrodes and the wiring";

settings! {
    pub(crate) struct OffsetControlSettings {
        /// The amplifier.
        circuit: Circuit = default(json!({})),
        /// Whether the loop acts. If not, the offsets stay at code 8.
        steer: bool = default(true),
        /// The share of saturation beyond which the offset is stepped, at the next quiet moment.
        threshold: f64 = unit("%").range(10.0, 100.0 * URGENT).default("70%"),
        /// The longest time from sending a byte to seeing its effect.
        delay: Time = range(0.001, 10.0).default("200ms"),
        /// The longest time over which the amplifier spreads a step. It is two samples at the least.
        settling: Time = range(0.0, 1.0).default("10ms"),
    }
}

pub(crate) struct OffsetControl {
    plan: Plan,
    channels: Vec<Steered>,
    sent: Option<u8>,
    frames: u64,
    saturated: u64,
    has_warned: [bool; 2],
    input: In<Signal>,
    output: Out<Signal>,
    bytes: Out<Events>,
}

fn check_hysteresis(circuit: &Circuit, threshold: f64) -> Result<()> {
    let most = 2.0 * threshold * circuit.saturation * (1.0 - HYSTERESIS) / circuit.step();
    if circuit.gain.abs() <= most {
        return Ok(());
    }
    let (gain, volts) = (circuit.gain, (circuit.gain * circuit.step()).abs() / 1e6);
    let message = format!("at a gain of {gain}, one step moves the output by {volts:.1} V and the loop would swing");
    let help = format!("use a gain of {:.1} at most", (most * 10.0).floor() / 10.0);
    Err(Error::new(message).help(help).at("gain").at("circuit"))
}

impl Node for OffsetControl {
    type Settings = OffsetControlSettings;

    fn describe() -> Description {
        Description::new(
            "offset-control",
            "Keeps an amplifier out of saturation, and rebuilds the signal without the steps.",
        )
        .details(
            "When a channel has stayed beyond `threshold` and has been still for 200 ms, or at once beyond 90 %, its \
             offset is stepped towards the centre. No further step is sent until that one has been seen, or, in \
             saturation, until `delay` has passed.\n\n\
             The jump is measured and taken out; meanwhile the output follows its drift, for three times `settling`, \
             and is flagged as estimated. A step made in saturation cannot be measured, so its stated size is used and \
             the frames are flagged as clipped. The first `delay` of a run is flagged as rejected.\n\n\
             Results: `saturated_percent`, `steps` for each channel, and `longest_delay_s` as measured.",
        )
        .gives("rebuilt signal")
        .methods("")
        .input(Port::signal("in", "The output of the amplifier: one or two channels."))
        .output(Port::signal("out", "The voltages at the electrodes."))
        .output(Port::events("byte", "`offset`, at the start and at each step, with `byte` = 16 × `y` + `x`."))
    }

    fn prepare(settings: OffsetControlSettings, setup: &mut Setup) -> Result<Self> {
        setup.methods(match settings.steer {
            true => template!("offset.steered", "The amplifier's offset was stepped beyond {threshold} of saturation, and the steps were taken out of {in}."),
            false => template!("offset.fixed", "The amplifier's offset was held fixed."),
        });
        let OffsetControlSettings { circuit, steer, threshold, delay, settling } = settings;
        circuit.check()?;
        if steer {
            check_hysteresis(&circuit, threshold / 100.0)?;
        }
        let (input, format) = axes_input(setup)?;
        let rate = format.rate;
        let range = circuit.saturation / (circuit.gain * circuit.first_gain).abs() / 1e3;
        let step = circuit.step() / circuit.first_gain / 1e3;
        setup.note(format!("at the electrodes: ±{range:.1} mV without a step, {step:.1} mV a step"));
        let (delay, settling) = (rate.index_at(delay) as usize, rate.frames_in(settling).max(2) as usize);
        let plan = Plan { circuit, steers: steer, threshold: threshold / 100.0, delay, settling, hertz: rate.hz() };
        let channels = format.channels.iter().map(|_| Steered::new(&plan)).collect();
        let output = setup.output("out", lazo_kit::without_limits(format))?;
        setup.set_delay(output, rate.time_of(settling as u64));
        let bytes = setup.output("byte", EventFormat::with_fields(&[("byte", ""), ("x", ""), ("y", "")]))?;
        Ok(Self { plan, channels, sent: None, frames: 0, saturated: 0, has_warned: [false; 2], input, output, bytes })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let input = io.read(self.input);
        let (output, bytes) = io.write_both(self.output, self.bytes);
        for (at, (frame, flags)) in input.frames().zip(input.flags()).enumerate() {
            let (mut codes, mut delayed) = ([MIDDLE; 2], Flags::NONE);
            for (axis, channel) in self.channels.iter_mut().enumerate() {
                let (value, flags) = channel.next(frame[axis], *flags, &self.plan);
                (output.frame_mut(at)[axis], codes[axis]) = (value, channel.code);
                delayed |= flags;
            }
            output.flags_mut()[at] = delayed;
            self.frames += 1;
            self.saturated += u64::from(frame.iter().any(|sample| self.plan.circuit.is_saturated(*sample)));
            let (byte, [x, y]) = (byte_of(codes), codes);
            if self.sent.replace(byte) != Some(byte) {
                bytes.push(Event::new(input.time_of(at), "offset").fields(&[byte, x, y].map(f64::from)))?;
            }
        }
        let any = |has_fault: fn(&Tally) -> bool| self.channels.iter().any(|channel| has_fault(&channel.tally));
        let faults =
            [(any(|tally| tally.is_unanswered), UNANSWERED), (any(|tally| tally.is_out_of_range), OUT_OF_RANGE)];
        for ((has_happened, warning), has_warned) in faults.into_iter().zip(&mut self.has_warned) {
            if has_happened && !std::mem::replace(has_warned, true) {
                io.warn(format_args!("{warning}"));
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let tallies = || self.channels.iter().map(|channel| &channel.tally);
        let percent = 100.0 * self.saturated as f64 / self.frames.max(1) as f64;
        let wait = tallies().map(|tally| tally.longest_wait).max().filter(|frames| *frames > 0);
        Ok(results! {
            "saturated_percent": percent,
            "steps": Value::from_iter(tallies().map(|tally| tally.steps)),
            "longest_delay_s": wait.map(|frames| frames as f64 / self.plan.hertz),
            "measures": [lazo_sdk::Measure::new("saturated", "Time in saturation", percent, "%")],
        })
    }
}
