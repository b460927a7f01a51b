//! A straight line through noisy points, some of which are wild.

/// The most points in one fit.
pub(crate) const POINTS: usize = 128;
/// The noise assumed, in seconds, until there are enough points to measure it.
const FIRST_NOISE: f64 = 0.01;
const LEAST_NOISE: f64 = 1e-6;
/// Turns a median absolute deviation into a standard deviation.
const MAD_TO_SIGMA: f64 = 1.4826;
/// Tukey's biweight ignores a point this many standard deviations away.
const REACH: f64 = 4.685;

/// At `x` seconds on the device's clock, the host's clock was `y` seconds ahead of it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Point {
    pub(crate) x: f64,
    pub(crate) y: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Line {
    pub(crate) through: Point,
    pub(crate) slope: f64,
}

impl Line {
    fn at(&self, x: f64) -> f64 {
        self.through.y + self.slope * (x - self.through.x)
    }

    pub(crate) fn residual(&self, point: Point) -> f64 {
        point.y - self.at(point.x)
    }

    /// The mean of `points`, without the eighth that is furthest off to either side. They are reordered.
    pub(crate) fn middle_of(&self, points: &mut [Point]) -> Point {
        points.sort_unstable_by(|a, b| self.residual(*a).total_cmp(&self.residual(*b)));
        let (trimmed, mut moments) = ((points.len() + 5) / 8, Moments::default());
        points[trimmed..points.len() - trimmed].iter().for_each(|point| moments.add(*point, 1.0));
        moments.mean
    }
}

/// The element of middle rank. The slice is reordered.
pub(crate) fn median_by<T: Copy>(items: &mut [T], key: impl Fn(T) -> f64) -> T {
    *items.select_nth_unstable_by((items.len() - 1) / 2, |a, b| key(*a).total_cmp(&key(*b))).1
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut held = [0.0; POINTS];
    let count = held.iter_mut().zip(values).map(|(to, value)| *to = value).count();
    if count == 0 { 0.0 } else { median_by(&mut held[..count], |value| value) }
}

/// The line through `points`, oldest first, and their standard deviation about it. While the
/// points say little, its slope stays within about `usual_drift` of the one assumed.
pub(crate) fn fit(points: &[Point], assumed_slope: f64, usual_drift: f64) -> (Line, f64) {
    // Medians give a start that wild points cannot move; weighted least squares then refine it.
    let (early, late) = points.split_at(points.len() / 2);
    let slopes = early.iter().zip(late).filter(|(a, b)| b.x > a.x).map(|(a, b)| (b.y - a.y) / (b.x - a.x));
    let slope = if points.len() < 6 { assumed_slope } else { median(slopes) };
    let y = median(points.iter().map(|point| point.y - slope * (point.x - points[0].x)));
    let start = Line { through: Point { x: points[0].x, y }, slope };
    let measured = MAD_TO_SIGMA * median(points.iter().map(|point| start.residual(*point).abs()));
    let noise = measured.max(FIRST_NOISE / (points.len() as f64).powi(2)).max(LEAST_NOISE);

    let weight = |point: &Point| (1.0 - (start.residual(*point) / (REACH * noise)).powi(2)).max(0.0).powi(2);
    let mut moments = Moments::default();
    points.iter().for_each(|point| moments.add(*point, weight(point)));
    let doubt = (noise / usual_drift).powi(2);
    let slope = (moments.xy + doubt * assumed_slope) / (moments.xx + doubt);
    (Line { through: moments.mean, slope }, noise)
}

/// Running weighted sums for least squares, about the mean.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moments {
    weight: f64,
    mean: Point,
    pub(crate) xx: f64,
    pub(crate) xy: f64,
}

impl Moments {
    pub(crate) fn add(&mut self, point: Point, weight: f64) {
        if weight > 0.0 {
            self.weight += weight;
            let dx = point.x - self.mean.x;
            self.mean.x += dx * weight / self.weight;
            self.mean.y += (point.y - self.mean.y) * weight / self.weight;
            self.xx += weight * dx * (point.x - self.mean.x);
            self.xy += weight * dx * (point.y - self.mean.y);
        }
    }

    /// Later points get a mean of their own, and share only the slope.
    pub(crate) fn start_group(&mut self) {
        (self.weight, self.mean) = (0.0, Point::default());
    }
}
