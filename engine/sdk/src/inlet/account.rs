//! What became of a device's frames, for the operator and for the summary.

use crate::{Host, Rate, Results, Time, results};

use crate::inlet::timing::Timing;

/// Bursts longer than this delay feedback noticeably.
const LONG_BURST: Time = Time::from_millis(100);
/// A declared rate that is further off than this share is wrong, and no mere drift.
const WRONG_RATE: f64 = 0.02;
const GAPS_TOLD: u64 = 5;

pub(crate) struct Account {
    host: Host,
    rate: Rate,
    burst_remedy: &'static str,
    gaps: u64,
    estimated_gaps: u64,
    lost_frames: u64,
    told_of_bursts: bool,
    told_of_rate: bool,
}

impl Account {
    pub(crate) fn new(host: Host, rate: Rate, burst_remedy: &'static str) -> Self {
        let (told_of_bursts, told_of_rate) = (false, false);
        Self { host, rate, burst_remedy, gaps: 0, estimated_gaps: 0, lost_frames: 0, told_of_bursts, told_of_rate }
    }

    pub(crate) fn gap(&mut self, first: u64, frames: u64, is_estimate: bool) {
        self.gaps += 1;
        self.estimated_gaps += u64::from(is_estimate);
        self.lost_frames += frames;
        if self.gaps <= GAPS_TOLD {
            let (about, plural) = (if is_estimate { "about " } else { "" }, if frames == 1 { "" } else { "s" });
            let (length, at) = (self.rate.time_of(frames), self.rate.time_of(first).secs());
            let more = if self.gaps == GAPS_TOLD { "; further gaps are only counted, in the summary" } else { "" };
            self.host
                .warn(&format!("lost {about}{frames} frame{plural} ({length}) at {at:.3} s, flagged as a gap{more}"));
        }
    }

    pub(crate) fn review(&mut self, timing: &Timing) {
        let burst = timing.bursts.mean_frames().round() as u64;
        if !self.told_of_bursts && timing.bursts.count >= 4 && burst > 1 && self.rate.time_of(burst) > LONG_BURST {
            self.told_of_bursts = true;
            let length = self.rate.time_of(burst);
            self.host.warn(&format!(
                "the data come in bursts of about {burst} frames ({length}). None is lost and their times are even, \
                 but feedback is that much later; {}",
                self.burst_remedy
            ));
        }
        if let Some(pace) = timing.pace().filter(|pace| !self.told_of_rate && (pace - 1.0).abs() > WRONG_RATE) {
            self.told_of_rate = true;
            let (declared, measured) = (self.rate, self.rate.hz() * pace);
            self.host.warn(&format!(
                "the source declares {declared} but sends {measured:.1} frames a second, so every frequency and \
                 duration in this run is off by that ratio; correct the rate at the source"
            ));
        }
    }

    pub(crate) fn results(&self, timing: &Timing) -> Results {
        let rounded = |value: f64, scale: f64| (value * scale).round() / scale;
        results! {
            "frames": timing.frames,
            "declared_rate": self.rate.hz(),
            "measured_rate": timing.pace().map(|pace| rounded(pace * self.rate.hz(), 1e4)),
            "jitter_ms": rounded(timing.fit.scatter().secs() * 1e3, 1e3),
            "clock_segments": timing.fit.segments(),
            "gaps": self.gaps,
            "estimated_gaps": self.estimated_gaps,
            "lost_frames": self.lost_frames,
            "burst_frames": rounded(timing.bursts.mean_frames(), 10.0),
        }
    }
}
