//! What a sender's time stamps can be trusted for.

use lazo_sdk::prelude::*;

/// A stamp this many seconds from its arrival is on some other clock.
const FOREIGN: f64 = 30.0;
/// Stamps that are this many seconds from their arrival are in doubt.
const SKEW: f64 = 1.0;
/// Stamps that fall by more seconds than this have jumped.
const JUMP_BACK: f64 = 1.0;
/// So have stamps that outrun the arrivals by this many.
const JUMP_AHEAD: f64 = 5.0;
/// Steps that agree within this share of a frame were computed from a counter, not read from a clock.
const EXACT: f64 = 1e-3;
/// Stamps are taken as exact once this many seconds have passed without an odd step.
const PROBATION: f64 = 5.0;
/// A step this many seconds too long may hide a loss.
const PAUSE: f64 = 0.1;

choices! {
    pub(crate) enum Stamps {
        /// The sender's time stamps, corrected for its clock.
        Sender = "sender",
        /// The time of arrival, for a sender whose stamps are wrong.
        Arrival = "arrival",
    }
}

/// The stamp on this machine's clock, or why it cannot be put there.
pub(crate) fn on_host(stamp: f64, offset: Option<f64>, arrived: Time) -> std::result::Result<Time, String> {
    let offset = offset.ok_or("its sender answers no time probe (a firewall may block UDP)")?;
    match stamp + offset - arrived.secs() {
        off if off.abs() <= FOREIGN => Ok(Time::from_secs(stamp + offset)),
        _ if (1e9..1e10).contains(&stamp) => Err("it is stamped in Unix time, not on the LSL clock".into()),
        off => Err(format!("its stamps are {off:.0} s off the LSL clock")),
    }
}

pub(crate) fn restamping(name: &str, cause: &str) -> String {
    format!(
        "`{name}` is restamped on arrival, because {cause}. Its times are then late by the way here; have the sender \
         use `local_clock()`, or accept this with `stamps: arrival`"
    )
}

/// Notices stamps that are on the LSL clock, but seconds from their arrival.
#[derive(Default)]
pub(crate) struct Skew {
    since: Option<Time>,
    has_warned: bool,
}

impl Skew {
    /// The warning, once the stamps have been off for `patience`, which lets a backlog clear.
    pub(crate) fn check(&mut self, name: &str, taken: Time, arrived: Time, patience: Time) -> Option<String> {
        let age = (arrived - taken).secs();
        self.since = self.since.or(Some(arrived)).filter(|_| age.abs() > SKEW);
        if arrived - self.since? < patience || std::mem::replace(&mut self.has_warned, true) {
            return None;
        }
        Some(format!(
            "the stamps of `{name}` are {:.1} s {} when they arrive. If they are wrong, markers and sound are off \
             against the signal by that much; mend the sender, or set `stamps: arrival`",
            age.abs(),
            if age > 0.0 { "old" } else { "ahead" }
        ))
    }
}

/// How a frame follows the one before.
#[derive(Debug, PartialEq)]
pub(crate) enum Step {
    Next,
    /// So many frames are missing for certain.
    Gap(u64),
    /// It is late, or frames are missing: only the following ones can tell.
    Pause,
    /// It is the first, or the sender's clock has jumped.
    Start,
}

/// Follows the stamps of a regular stream.
pub(crate) struct Cadence {
    period: f64,
    /// The last frame's stamp, the offset of its clock, and its arrival.
    last: Option<[f64; 3]>,
    usual_step: Option<f64>,
    doubted_until: f64,
}

impl Cadence {
    pub(crate) fn new(rate: f64) -> Self {
        Self { period: 1.0 / rate, last: None, usual_step: None, doubted_until: f64::NEG_INFINITY }
    }

    pub(crate) fn step(&mut self, stamp: f64, offset: f64, arrived: Time) -> Step {
        let now = arrived.secs();
        let Some([before, offset_before, then]) = self.last.replace([stamp, offset, now]) else { return Step::Start };
        let step = stamp - before;
        let corrected = step + offset - offset_before;
        if corrected < -JUMP_BACK || corrected > now - then + self.period + JUMP_AHEAD {
            self.usual_step = None;
            return Step::Start;
        }
        let frames = self
            .usual_step
            .map(|usual| step / usual)
            .filter(|frames| *frames > 0.5 && (frames - frames.round()).abs() < EXACT);
        match frames.map(|frames| frames.round() as u64) {
            Some(1) => return Step::Next,
            Some(frames) if now >= self.doubted_until => return Step::Gap(frames - 1),
            None if self.usual_step.is_some() && step < self.period + PAUSE => self.doubted_until = now + PROBATION,
            _ => {}
        }
        if (step / self.period - 1.0).abs() < 0.02 {
            self.usual_step = Some(step);
        }
        if corrected > self.period + PAUSE { Step::Pause } else { Step::Next }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The steps that are not [`Step::Next`], of frames that arrive evenly.
    fn odd_steps(stamps: impl IntoIterator<Item = f64>) -> Vec<(i64, Step)> {
        let mut cadence = Cadence::new(250.0);
        let steps = (0..).zip(stamps).map(|(nth, stamp)| (nth, cadence.step(stamp, 0.0, Time::from_millis(4 * nth))));
        steps.filter(|(_, step)| *step != Step::Next).collect()
    }

    #[test]
    fn exact_stamps_show_a_single_missing_frame() {
        let stamps = (0..2000)
            .filter(|index| ![100, 900, 901, 902].contains(index))
            .map(|index| 5000.0 + f64::from(index) / 250.3);
        assert_eq!(odd_steps(stamps), [(0, Step::Start), (100, Step::Gap(1)), (899, Step::Gap(3))]);
    }

    #[test]
    fn stamps_read_from_a_clock_prove_no_loss() {
        // Chunks of 10, each stamped a little late, and one by exactly two frames.
        let late =
            |chunk: i32| if chunk == 50 { 0.008 + f64::from(49 % 7) * 1e-4 } else { f64::from(chunk % 7) * 1e-4 };
        assert_eq!(odd_steps((0..2000).map(|index| f64::from(index) / 250.0 + late(index / 10))), [(0, Step::Start)]);
    }

    #[test]
    fn a_jump_either_way_starts_a_segment() {
        let stamps = [4999.996, 5000.0, 3.0, 3.004, 1.7e9, 1.7e9 + 0.004];
        assert_eq!(odd_steps(stamps), [(0, Step::Start), (2, Step::Start), (4, Step::Start)]);
    }

    #[test]
    fn a_stamp_on_another_clock_is_named() {
        let arrived = Time::from_secs(500.0);
        assert_eq!(on_host(7499.5, Some(-7000.0), arrived), Ok(Time::from_secs(499.5)));
        assert!(on_host(1.7e9, Some(0.0), arrived).unwrap_err().contains("Unix time"));
        assert!(on_host(3.0, Some(0.0), arrived).unwrap_err().contains("-497 s"));
        assert!(on_host(f64::NAN, Some(0.0), arrived).is_err());
    }
}
