//! Keeps jumps and damaged stretches out of the filters that follow.

use std::f64::consts::TAU;

use lazo_sdk::prelude::*;

/// A jump must also be this many times the channel's usual roughness.
const TIMES_USUAL: f64 = 12.0;
const USUAL_SECONDS: f64 = 4.0;
/// Between 50 and 60 Hz, so that either mains is mostly cancelled.
const MAINS_HZ: f64 = 55.0;

settings! {
    pub(crate) struct DespikeSettings {
        /// The least change from one frame to the next that can count as a jump.
        jump: f64 = unit("µV").range(1.0, 1e9).default("100uV"),
        /// How long the channel is held and flagged after one.
        hold: Time = range(0.0, 10.0).default("100ms"),
    }
}

#[derive(Clone, Default)]
struct Track {
    /// The latest three values, the newest first.
    past: Option<[f64; 3]>,
    usual: f64,
    frames: f64,
    frames_to_hold: u64,
    was_held: bool,
    offset: f64,
    given: f64,
}

pub(crate) struct Despike {
    jump: f64,
    hold: u64,
    /// The middle taps of a third difference whose other two zeros lie on the mains.
    tap: f64,
    usual_frames: f64,
    tracks: Vec<Track>,
    input: In<Signal>,
    output: Out<Signal>,
}

impl Despike {
    /// Gives the value to pass on, and whether it is held because of a jump.
    fn pass(&mut self, channel: usize, value: f64, flags: Flags) -> (f64, bool) {
        let track = &mut self.tracks[channel];
        if track.past.is_none() && !track.was_held {
            track.given = value;
        }
        // A file that starts, or a signal that returns, may do so at any level.
        let is_fresh = track.past.is_none() || flags.has(Flags::RESTART);
        let [a, b, c] = track.past.filter(|_| !is_fresh).unwrap_or([value; 3]);
        track.past = flags.is_usable().then_some([value, a, b]);
        let (roughness, limit) = ((value - self.tap * (a - b) - c).abs(), self.jump.max(TIMES_USUAL * track.usual));
        track.frames += 1.0;
        track.usual += (roughness.min(limit) - track.usual) / track.frames.min(self.usual_frames);
        track.frames_to_hold = if roughness > limit { self.hold } else { track.frames_to_hold.saturating_sub(1) };
        let is_held = track.frames_to_hold > 0 || !flags.is_usable();
        if !is_held && (track.was_held || is_fresh) && (value - track.offset - track.given).abs() > self.jump {
            track.offset = value - track.given;
        }
        if !is_held {
            track.given = value - track.offset;
        }
        track.was_held = is_held;
        (track.given, track.frames_to_hold > 0)
    }
}

impl Node for Despike {
    type Settings = DespikeSettings;

    fn describe() -> Description {
        Description::new("despike", "Holds a channel still through a jump or damage, so that no filter rings.")
            .details(
                "A jump is a change within one frame beyond `jump`, and beyond twelve times the channel's usual \
                 roughness. It is flagged as rejected. Flagged frames are held too. Where the channel comes back more \
                 than `jump` away, that step is taken out, so the node does not suit EOG or any slow potential.",
            )
            .gives("despiked signal")
            .methods("Jumps of over {jump} in {in} were flagged, and the channel was held still for {hold}.")
            .input(Port::signal("in", "Voltages, before any filter."))
            .output(Port::signal("out", "The same values, where nothing is wrong."))
    }

    fn prepare(settings: DespikeSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Signal>("in")?;
        let rate = format.rate;
        Ok(Self {
            jump: settings.jump,
            hold: rate.index_at(settings.hold).max(1),
            tap: 1.0 + 2.0 * (TAU * MAINS_HZ / rate.hz()).cos(),
            usual_frames: 1.0 + USUAL_SECONDS * rate.hz(),
            tracks: vec![Track::default(); format.channels.len()],
            input,
            output: setup.output("out", format)?,
        })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (input, output) = (io.read(self.input), io.write(self.output));
        output.follow_flags(input, |channel| channel);
        for (at, frame) in input.frames().enumerate() {
            let mut has_jump = false;
            for (channel, value) in frame.iter().enumerate() {
                let (value, is_jump) = self.pass(channel, *value, input.flags_of(at, channel));
                (output.frame_mut(at)[channel], has_jump) = (value, has_jump || is_jump);
            }
            if has_jump {
                let own = |channel: usize| self.tracks[channel].frames_to_hold > 0;
                output.set_flags(at, |one| {
                    input.flags_of(at, one) | if own(one) { Flags::REJECTED } else { Flags::NONE }
                });
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passed(samples: Vec<f64>) -> lazo_sdk::CapturedSignal {
        let format = SignalFormat::microvolts(Rate::hertz(250), &["O1"]);
        Harness::of::<Despike>(json!({})).signal("in", format, samples).check().unwrap().signal("out").clone()
    }

    #[test]
    fn a_rhythm_passes_unchanged_and_a_spike_or_a_step_does_not() {
        let clean: Vec<_> = (0..500).map(|at| 3e4 + 50.0 * (TAU * f64::from(at) / 25.0).sin()).collect();
        assert_eq!(passed(clean.clone()).samples, clean);
        for length in [1, 500] {
            let mut faulty = clean.clone();
            faulty.iter_mut().skip(200).take(length).for_each(|value| *value += 1e5);
            let out = passed(faulty);
            assert!(out.samples.iter().all(|value| (value - 3e4).abs() <= 150.0));
            assert_eq!([199, 200, 240].map(|at| out.flags[at]), [Flags::NONE, Flags::REJECTED, Flags::NONE]);
        }
    }
}
