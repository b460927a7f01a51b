//! Observations are gathered in short buckets, each bucket gives one point, and a line is fitted
//! to about the last minute of points.

use crate::{ClockMap, Time};

use crate::clock::line::{self, Line, Moments, POINTS, Point, median_by};

/// Buckets grow from the first of these lengths to the second, in seconds, so that the fit settles soon.
const BUCKET: [f64; 2] = [0.02, 0.5];
/// An amplifier's own oscillator may be this far off.
const USUAL_DRIFT: f64 = 0.005;
const OBSERVATIONS: usize = 64;
/// A fit of fewer points cannot tell a step from its own error.
const SETTLED: usize = 16;
/// This many points in a row, off the line by the same amount, are a step in the clock.
const STRAYS: usize = 4;
/// A point is off the line beyond both this many standard deviations and this many seconds.
const OFF_LINE: (f64, f64) = (6.0, 0.002);
/// An observation this many seconds off the line starts a segment at once, if no delay can explain it.
const JUMP: f64 = 2.0;

/// How observed host times scatter about the truth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Jitter {
    /// They are never early, like times of arrival. The fit follows the earliest.
    #[default]
    Late,
    /// They err both ways, like a sender's stamps or a card's playback times. The fit follows their middle.
    Even,
}

/// The running fit of one device's clock. A jump in either clock starts a new **segment**, and no
/// line is fitted across it.
#[derive(Clone, Debug, Default)]
pub struct ClockFit {
    jitter: Jitter,
    /// The segment's first observation, from which points are measured.
    origin: Option<(Time, Time)>,
    line: Line,
    noise: f64,
    assumed_slope: f64,
    usual_drift: Option<f64>,
    bucket: Few<OBSERVATIONS>,
    points: Few<POINTS>,
    strays: Few<STRAYS>,
    whole_run: Moments,
    scatter: f64,
    observations: u64,
    segments: u64,
}

impl ClockFit {
    pub fn new(jitter: Jitter) -> Self {
        Self { jitter, ..Self::default() }
    }

    /// States how far such a clock is usually off, in place of 0.5 %. A smaller share steadies the
    /// first seconds of the fit; a clock that is further off is still followed.
    #[must_use]
    pub fn expecting_drift(self, usual_drift: f64) -> Self {
        Self { usual_drift: Some(usual_drift), ..self }
    }

    /// Takes in that `time` on the device's clock was seen at `host`. `time` never goes back.
    pub fn observe(&mut self, time: Time, host: Time) {
        let off = self.map().map_or(0.0, |map| (host - map.to_host(time)).secs());
        if off < -JUMP || (off > JUMP && self.jitter == Jitter::Even) {
            self.restart(self.jitter);
        } else {
            self.observations += 1;
            self.scatter += (off.abs() - self.scatter) / self.observations.min(256) as f64;
        }
        if self.origin.is_none() {
            self.segments += 1;
        }
        let (first_time, first_host) = *self.origin.get_or_insert((time, host));
        let point = Point { x: (time - first_time).secs(), y: ((host - first_host) - (time - first_time)).secs() };
        let length = (point.x / SETTLED as f64).clamp(BUCKET[0], BUCKET[1]);
        if self.bucket.all().first().is_some_and(|first| point.x - first.x >= length) {
            self.close_bucket();
        }
        if self.bucket.is_full() {
            // Half make way: for arrivals the latest ones, since they say least.
            let line = self.line;
            let rest = &mut self.bucket.all_mut()[1..];
            match self.jitter {
                Jitter::Late => _ = median_by(rest, |point| line.residual(point)),
                Jitter::Even => (0..rest.len() / 2).for_each(|at| rest[at] = rest[2 * at]),
            }
            self.bucket.len = OBSERVATIONS / 2;
        }
        self.bucket.push(point);
        if self.points.len == 0 && (self.jitter == Jitter::Even || self.line.residual(point) < 0.0) {
            self.line.through = point;
        }
    }

    /// Starts a new segment, for a jump that the caller knows of. Only the pace is kept.
    pub fn restart(&mut self, jitter: Jitter) {
        self.forget_points();
        (self.jitter, self.origin, self.bucket.len, self.strays.len) = (jitter, None, 0, 0);
        self.line = Line { through: Point::default(), slope: self.assumed_slope };
    }

    /// Moves the line by a step that the caller has measured, and keeps all that is known of the pace.
    pub fn shift(&mut self, by: Time) {
        self.origin = self.origin.map(|(time, host)| (time, host + by));
    }

    /// The device's clock against the host's, once there is an observation.
    pub fn map(&self) -> Option<ClockMap> {
        let (time, host) = self.origin?;
        let x = Time::from_secs(self.line.through.x);
        let host = host + x + Time::from_secs(self.line.through.y);
        Some(ClockMap { time: time + x, host, ratio: ratio(self.line.slope) })
    }

    /// Whether there are enough points for the map to be relied on.
    pub fn is_settled(&self) -> bool {
        self.points.len >= SETTLED
    }

    /// The seconds that the device counted in a host second, over all segments. A declared rate
    /// times this is the measured rate.
    pub fn pace(&self) -> Option<f64> {
        (self.whole_run.xx > 1.0).then(|| 1.0 / ratio(self.whole_run.xy / self.whole_run.xx))
    }

    /// The mean distance of recent observations from the line.
    pub fn scatter(&self) -> Time {
        Time::from_secs(self.scatter)
    }

    pub fn segments(&self) -> u64 {
        self.segments
    }

    fn close_bucket(&mut self) {
        let line = self.line;
        let earlier = |a: Point, b: Point| if line.residual(b) < line.residual(a) { b } else { a };
        let point = match self.jitter {
            Jitter::Late => self.bucket.all().iter().copied().fold(self.bucket.points[0], earlier),
            Jitter::Even => line.middle_of(self.bucket.all_mut()),
        };
        self.bucket.len = 0;
        let tolerance = (OFF_LINE.0 * self.noise).max(OFF_LINE.1);
        if !self.is_settled() || line.residual(point).abs() <= tolerance {
            self.strays.len = 0;
            return self.add(point);
        }
        self.strays.push(point);
        let residuals = self.strays.points.map(|stray| line.residual(stray));
        let [low, high] = [f64::min, f64::max].map(|pick| residuals.into_iter().fold(residuals[0], pick));
        if self.strays.is_full() && high - low < low.abs().min(high.abs()).max(tolerance) {
            self.forget_points();
            (self.segments, self.strays.len) = (self.segments + 1, 0);
            self.strays.points.into_iter().for_each(|stray| self.add(stray));
        }
    }

    fn add(&mut self, point: Point) {
        if self.is_settled() {
            self.whole_run.add(point, 1.0);
        }
        self.points.push(point);
        let usual_drift = self.usual_drift.unwrap_or(USUAL_DRIFT);
        (self.line, self.noise) = line::fit(self.points.all(), self.assumed_slope, usual_drift);
    }

    fn forget_points(&mut self) {
        if self.is_settled() {
            self.assumed_slope = self.line.slope;
        }
        self.points.len = 0;
        self.whole_run.start_group();
    }
}

/// A sender that pushes a whole file at once must not give a clock that stands still.
fn ratio(slope: f64) -> f64 {
    (1.0 + slope).max(1e-3)
}

/// The latest points, oldest first.
#[derive(Clone, Debug)]
struct Few<const N: usize> {
    points: [Point; N],
    len: usize,
}

impl<const N: usize> Default for Few<N> {
    fn default() -> Self {
        Self { points: [Point::default(); N], len: 0 }
    }
}

impl<const N: usize> Few<N> {
    fn all(&self) -> &[Point] {
        &self.points[..self.len]
    }

    fn all_mut(&mut self) -> &mut [Point] {
        &mut self.points[..self.len]
    }

    fn is_full(&self) -> bool {
        self.len == N
    }

    fn push(&mut self, point: Point) {
        if self.is_full() {
            self.points.copy_within(1.., 0);
            self.len -= 1;
        }
        self.points[self.len] = point;
        self.len += 1;
    }
}
