//! A tone as loud as an amplitude, and a second tone that beats with it.

mod levels;
mod scale;
mod settings;
mod voice;
mod wave;

use crate::channels::usable_mean;
use crate::cues::Cues;
use lazo_dsp::{Ramp, amplitude_of_db, mean};
use lazo_kit::{Pause, begins_phase, is_among};
use lazo_sdk::prelude::*;
use levels::Levels;
use scale::{HEADROOM, Scale};
use settings::{BinauralSettings, Ear, HIGHEST_PITCH, LOWEST_PITCH};
use voice::Voice;
use wave::{Timbre, Wave};

const FADE: Time = Time::from_millis(50);

pub(crate) struct Binaural {
    settings: BinauralSettings,
    voices: Vec<Voice>,
    waves: [Wave; 2],
    /// Each voice's lowest and highest peak value.
    peaks: [f64; 2],
    scale: Scale,
    fade: Ramp,
    is_following: bool,
    pause: Pause,
    levels: Levels,
    level: In<Signal>,
    beat: In<Signal>,
    cues: Cues,
    output: Out<Signal>,
    loudness: Out<Signal>,
}

impl Node for Binaural {
    type Settings = BinauralSettings;

    fn describe() -> Description {
        Description::new("binaural", "Plays an amplitude as a tone's loudness, and a frequency as a binaural beat.")
            .details(
                "The main tone's amplitude is the second tone's plus a constant times `level`. The second tone, in the \
                 other ear, is steady in loudness and lower by `beat`. Phase is continuous through every change.\n\n\
                 The constant comes from the typical amplitude: the mean of the first 5 s, or of the last 20 s before \
                 the first phase in `during`. It then stays, so more amplitude is louder all through the run, unless \
                 the recent mean moves beyond three times it or a third of it. An amplitude above eight times the \
                 typical turns the gain down for a moment, so the tone never passes `loudest`.\n\n\
                 A flagged channel is silent after 100 ms, and for up to 1 s after it returns it is no louder than it \
                 was, or than is typical. The tones fade out while every channel is flagged.\n\n\
                 Results: `typical`, as it was at the end.",
            )
            .purpose(Purpose::Stimulus)
            .methods(
                "As feedback, {level} set the loudness of a tone of {pitch} in the {ear} ear, and the other ear \
                 heard a tone lower by {beat}.",
            )
            .methods("It sounded in the phase “{during}”.")
            .input(Port::signal("level", "Each channel's amplitude."))
            .input(Port::signal("beat", "The beat's frequency, for all channels or for each."))
            .input(Port::events("phases", "A sequence's phases, for `during`.").optional())
            .input(
                Port::events("operator", "Without `phases`: the tones are silent from `pause` until `resume`.")
                    .optional(),
            )
            .output(Port::signal("out", "The tones, in stereo."))
            .output(Port::signal(
                "loudness",
                "Each main tone's loudness from 0 to 1, to drive a display or a vibrator.",
            ))
    }

    fn prepare(settings: BinauralSettings, setup: &mut Setup) -> Result<Self> {
        let ((level, levels), (beat, beats)) = (setup.input::<Signal>("level")?, setup.input::<Signal>("beat")?);
        let cues = Cues::new(setup);
        settings.check(&levels, &beats, cues.has_phases)?;
        setup.expect_labels("phases", "during", settings.during.iter().flatten());
        let output = setup.output("out", SignalFormat::stereo())?;
        let tones = settings.pitch.iter().map(|pitch| Channel::new(format!("{pitch} Hz"), "")).collect();
        let loudness = setup.output("loudness", SignalFormat::new(levels.rate, tones))?;
        // A level is held for a frame, so on average it is half a frame old.
        let delay = voice::SMOOTHING + Time::from_secs(0.5 / levels.rate.hz());
        let (of_level, of_beat) = (setup.delay_of(level), setup.delay_of(beat));
        // The sound's delay is its loudness's, since that is the feedback.
        setup.set_delay_as(loudness, level);
        setup.set_filter_delay(output, delay + of_level - of_level.max(of_beat));
        setup.note(format!("loudness lags the input by {}, and the beat by {}", of_level + delay, of_beat + delay));
        Ok(Self {
            voices: settings.pitch.iter().copied().map(Voice::new).collect(),
            waves: [settings.timbre, Timbre::Sine].map(Wave::new),
            peaks: [settings.quietest, settings.loudest].map(|db| amplitude_of_db(db) / settings.pitch.len() as f64),
            scale: Scale::new(settings.typical, levels.rate),
            fade: Ramp::new(0.0, FADE),
            is_following: !cues.has_phases,
            pause: Pause::default(),
            levels: Levels::new(&levels),
            settings,
            level,
            beat,
            cues,
            output,
            loudness,
        })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (levels, beats) = (io.read(self.level), io.read(self.beat));
        let mut phases = self.cues.read(io).peekable();
        let (sound, loudness) = io.write_both(self.output, self.loudness);
        let due = |signal: &Signal, frame| if frame < signal.len() { signal.time_of(frame) } else { Time::MAX };
        let (mut level, mut beat, mut done) = (0, 0, 0);
        loop {
            let (phase_due, beat_due) = (phases.peek().map_or(Time::MAX, |phase| phase.known), due(beats, beat));
            let now = phase_due.min(beat_due).min(due(levels, level));
            let until = if now == Time::MAX { sound.len() } else { sound.frames_before(now) };
            if sound.first() == 0 && done == 0 {
                self.voices.iter_mut().for_each(Voice::arrive);
            }
            self.render(&mut sound.samples_mut().as_chunks_mut().0[done..until]);
            done = until;
            if now == Time::MAX {
                return Ok(());
            } else if let Some(phase) = phases.next_if(|_| phase_due == now) {
                self.take_phase(phase.label);
            } else if beat_due == now {
                self.take_beat(beats, beat);
                beat += 1;
            } else {
                self.take_level(levels, level, loudness.frame_mut(level));
                level += 1;
            }
        }
    }

    fn finish(&mut self) -> Result<Results> {
        Ok(results! {"typical": self.scale.typical})
    }
}

impl Binaural {
    fn take_phase(&mut self, label: &str) {
        if !self.pause.takes(label) {
            self.is_following =
                begins_phase(label) && self.settings.during.as_ref().is_some_and(|names| is_among(label, names));
        }
    }

    fn take_beat(&mut self, beats: &Signal, at: usize) {
        let (frame, voices) = (beats.frame(at), self.voices.len());
        let common = usable_mean(beats, at).unwrap_or_else(|| mean(frame));
        for (index, (voice, &pitch)) in self.voices.iter_mut().zip(&self.settings.pitch).enumerate() {
            let beat = if frame.len() == voices { frame[index] } else { common };
            let follow = |at: f64| (pitch * beat / at).clamp(LOWEST_PITCH, HIGHEST_PITCH);
            let main = self.settings.pitch_follows.map_or(pitch, follow);
            voice.pitches = if self.is_following { [main, main - beat] } else { [pitch; 2] };
        }
    }

    fn take_level(&mut self, levels: &Signal, at: usize, loudness: &mut [f64]) {
        // With a sequence, a `gate` decides what is heard.
        let is_paused = self.pause.is_on && !self.cues.has_phases;
        if let Some(amplitude) = usable_mean(levels, at).filter(|_| !is_paused) {
            self.scale.learn(amplitude, self.is_following);
        }
        let is_heard = self.levels.take(levels, at, self.scale.typical) && !is_paused;
        self.fade.aim(f64::from(is_heard));
        let (frame, voices, [lowest, highest]) = (&self.levels.amplitudes, self.voices.len(), self.peaks);
        let amplitude = |voice: usize| if frame.len() == voices { frame[voice] } else { mean(frame) }.max(0.0);
        let full = self.scale.full((0..voices).map(amplitude).fold(0.0, f64::max));
        for (index, (voice, loudness)) in self.voices.iter_mut().zip(loudness).enumerate() {
            let share = if self.is_following { amplitude(index) / full } else { 1.0 / HEADROOM };
            voice.peak = lowest + share * (highest - lowest);
            *loudness = if is_heard { share } else { 0.0 };
        }
    }

    fn render(&mut self, frames: &mut [[f64; 2]]) {
        frames.fill([0.0; 2]);
        self.voices.iter_mut().for_each(|voice| voice.add_to(frames, &self.waves, self.peaks[0]));
        self.fade.apply(frames);
        if self.settings.ear == Ear::Right {
            frames.iter_mut().for_each(|frame| frame.reverse());
        }
    }
}

#[cfg(test)]
mod tests;
