//! One channel of the offset loop: when to step, and how to take the step out again.

use std::collections::VecDeque;

use lazo_sdk::prelude::*;

use super::{CODES, Circuit, MIDDLE};

/// Past this share of saturation, a step waits for no quiet moment.
pub(super) const URGENT: f64 = 0.9;
const QUIET_SECONDS: f64 = 0.2;
/// The time constants of a fast and a slow mean, and of their usual distance.
const MOTION_SECONDS: [f64; 3] = [0.02, 0.1, 5.0];
const DRIFT_SECONDS: f64 = 3.0;

/// The settings, in frames.
pub(super) struct Plan {
    pub(super) circuit: Circuit,
    pub(super) steers: bool,
    /// As a share of saturation.
    pub(super) threshold: f64,
    pub(super) delay: usize,
    pub(super) settling: usize,
    pub(super) hertz: f64,
}

enum State {
    /// The first byte has not surely arrived.
    Starting { left: usize },
    /// No step is under way.
    Watching,
    /// A step of `by` codes was sent when the output was `from`.
    Sent { from: f64, by: f64, waited: usize, was_saturated: bool },
    /// The jump has come. The signal drifts on from `level` while the amplifier settles and is measured again.
    Bridging { level: Option<f64>, by: f64, left: usize, sum: f64 },
}

#[derive(Default)]
pub(super) struct Tally {
    pub(super) steps: u64,
    pub(super) longest_wait: usize,
    pub(super) is_unanswered: bool,
    pub(super) is_out_of_range: bool,
}

pub(super) struct Steered {
    pub(super) code: u8,
    pub(super) tally: Tally,
    state: State,
    /// What turns the scaled-down output into the voltage at the electrodes.
    correction: f64,
    /// The latest rebuilt frames. The output is the middle one, so the start of a jump can still be mended.
    line: VecDeque<(f64, Flags)>,
    /// The usual change in a frame.
    drift: f64,
    motion: Option<[f64; 3]>,
    quiet: usize,
}

impl Steered {
    pub(super) fn new(plan: &Plan) -> Self {
        Self {
            code: MIDDLE,
            tally: Tally::default(),
            state: State::Starting { left: plan.delay },
            correction: -plan.circuit.offset(MIDDLE) / plan.circuit.first_gain,
            line: VecDeque::with_capacity(2 * plan.settling),
            drift: 0.0,
            motion: None,
            quiet: 0,
        }
    }

    /// Takes the amplifier's output, and gives the voltage at the electrodes `settling` frames ago.
    pub(super) fn next(&mut self, output: f64, flags: Flags, plan: &Plan) -> (f64, Flags) {
        let scaled = output / (plan.circuit.gain * plan.circuit.first_gain);
        let is_saturated = plan.circuit.is_saturated(output);
        let mut frame = (scaled + self.correction, if is_saturated { flags | Flags::CLIPPED } else { flags });
        if self.line.is_empty() {
            self.line.resize(2 * plan.settling, (frame.0, frame.1 | Flags::REJECTED));
        }
        self.await_jump(output, is_saturated, plan);
        match &mut self.state {
            State::Starting { left } => {
                frame.1 |= Flags::REJECTED;
                *left -= 1;
                if *left == 0 {
                    self.state = State::Watching;
                }
            }
            State::Watching if plan.steers && !flags.has(Flags::GAP) => self.watch(output, is_saturated, plan),
            State::Sent { was_saturated: true, .. } => frame.1 |= Flags::CLIPPED,
            State::Watching | State::Sent { .. } => {}
            State::Bridging { level, by, left, sum } => {
                *level = level.filter(|_| !is_saturated).map(|level| level + self.drift);
                frame = level.map_or((frame.0, frame.1 | Flags::CLIPPED), |level| (level, flags | Flags::ESTIMATED));
                *sum += if *left <= plan.settling { scaled } else { 0.0 };
                *left -= 1;
                if *left == 0 {
                    // An offset's error is many times a saccade, so the stated step serves only if none was measured.
                    let stated = self.correction - *by * plan.circuit.step() / plan.circuit.first_gain;
                    let now = *sum / plan.settling as f64 + self.drift * (plan.settling - 1) as f64 / 2.0;
                    self.correction = level.map_or(stated, |level| level - now);
                    (self.state, self.motion, self.quiet) = (State::Watching, None, 0);
                }
            }
        }
        let (due, previous) = (self.line[plan.settling], self.line[self.line.len() - 1]);
        if matches!(self.state, State::Watching) && (frame.1 | previous.1).is_empty() {
            self.drift += (frame.0 - previous.0 - self.drift) * (1.0 / (DRIFT_SECONDS * plan.hertz)).min(1.0);
        }
        self.line.pop_front();
        self.line.push_back(frame);
        due
    }

    fn await_jump(&mut self, output: f64, is_saturated: bool, plan: &Plan) {
        let State::Sent { from, by, waited, was_saturated } = &mut self.state else { return };
        *waited += 1;
        *was_saturated |= is_saturated;
        let has_jumped = (output - *from) / (*by * plan.circuit.step() * plan.circuit.gain) > 0.25;
        let is_overdue = *waited > plan.delay;
        self.tally.is_unanswered |= is_overdue && !*was_saturated;
        if has_jumped {
            self.tally.longest_wait = self.tally.longest_wait.max(*waited);
        } else if !(is_overdue && *was_saturated) {
            return;
        }
        let before = self.line.iter().take(plan.settling);
        let is_known = !*was_saturated && before.clone().all(|(_, flags)| !flags.has(Flags::CLIPPED));
        let mean = before.map(|(value, _)| value).sum::<f64>() / plan.settling as f64;
        let mut level = is_known.then_some(mean + self.drift * (plan.settling - 1) as f64 / 2.0);
        for (value, flags) in self.line.iter_mut().skip(plan.settling) {
            *flags |= if is_known { Flags::ESTIMATED } else { Flags::CLIPPED };
            level = level.map(|level| level + self.drift);
            *value = level.unwrap_or(*value);
        }
        self.state = State::Bridging { level, by: *by, left: 2 * plan.settling, sum: 0.0 };
    }

    /// A blink or a saccade is what usually crosses the threshold, and a step in the midst of one would spoil it.
    fn is_moving(&mut self, output: f64, plan: &Plan) -> bool {
        let [fast, slow, usual] = self.motion.get_or_insert([output, output, plan.circuit.saturation * 1e-4]);
        let [to_fast, to_slow, to_usual] = MOTION_SECONDS.map(|seconds| (1.0 / (seconds * plan.hertz)).min(1.0));
        *fast += to_fast * (output - *fast);
        *slow += to_slow * (output - *slow);
        *usual += to_usual * ((*fast - *slow).abs() - *usual);
        (*fast - *slow).abs() > 2.0 * *usual
    }

    fn watch(&mut self, output: f64, is_saturated: bool, plan: &Plan) {
        let share = output.abs() / plan.circuit.saturation;
        self.quiet = if self.is_moving(output, plan) || share < plan.threshold { 0 } else { self.quiet + 1 };
        if share < URGENT && (self.quiet as f64) < QUIET_SECONDS * plan.hertz {
            return;
        }
        let wanted = f64::from(self.code) - (output / (plan.circuit.step() * plan.circuit.gain)).round();
        let code = wanted.clamp(0.0, f64::from(CODES - 1)) as u8;
        if code == self.code {
            self.tally.is_out_of_range |= is_saturated;
            return;
        }
        let by = f64::from(code) - f64::from(self.code);
        self.code = code;
        self.tally.steps += 1;
        self.state = State::Sent { from: output, by, waited: 0, was_saturated: is_saturated };
    }
}
