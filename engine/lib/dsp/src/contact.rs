//! How well an electrode is doing, judged from a second or two of its signal.

use lazo_sdk::Rate;

use crate::Window;

/// Below this range, in µV, nothing living is attached.
const FLAT_RANGE: f64 = 0.1;
/// Mains above this amplitude, in µV, is larger than the rhythms under it.
const STRONG_MAINS: f64 = 20.0;
/// Where the limits are unknown, this share of samples at the very top or bottom means a rail.
const RAILED_SHARE: f64 = 0.1;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Contact {
    /// The standard deviation.
    pub deviation: f64,
    /// The amplitude at 50 or 60 Hz, whichever is larger, if the rate can show it.
    pub mains: Option<f64>,
    pub is_flat: bool,
    pub is_clipped: bool,
}

impl Contact {
    pub fn has_strong_mains(&self) -> bool {
        self.mains.is_some_and(|mains| mains > STRONG_MAINS)
    }
}

/// Judges stretches of one length.
pub struct ContactMeter {
    /// For each mains frequency: a tapered cosine and sine.
    probes: Vec<Vec<[f64; 2]>>,
}

impl ContactMeter {
    pub fn new(rate: Rate, frames: usize) -> Self {
        let taper = Window::Hann.periodic(frames);
        let probe = |hz: f64| {
            let at = |(frame, weight): (usize, &f64)| {
                let (sine, cosine) = (std::f64::consts::TAU * hz * frame as f64 / rate.hz()).sin_cos();
                [cosine, sine].map(|part| part * weight * 4.0 / frames as f64)
            };
            taper.iter().enumerate().map(at).collect()
        };
        Self { probes: [50.0, 60.0].into_iter().filter(|hz| *hz < rate.hz() * 0.49).map(probe).collect() }
    }

    pub fn judge(&self, samples: &[f64], limits: Option<[f64; 2]>) -> Contact {
        let count = samples.len() as f64;
        let mean = samples.iter().sum::<f64>() / count;
        let (low, high) = samples.iter().fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)));
        let amplitude = |probe: &Vec<[f64; 2]>| {
            let products =
                samples.iter().zip(probe).map(|(x, [cosine, sine])| ((x - mean) * cosine, (x - mean) * sine));
            let (real, imaginary) = products.fold((0.0, 0.0), |(a, b), (c, d)| (a + c, b + d));
            f64::hypot(real, imaginary)
        };
        let is_flat = high - low < FLAT_RANGE;
        let is_railed = |rail: f64| samples.iter().filter(|&&x| x == rail).count() as f64 > RAILED_SHARE * count;
        Contact {
            deviation: (samples.iter().map(|x| (x - mean) * (x - mean)).sum::<f64>() / count).sqrt(),
            mains: self.probes.iter().map(amplitude).reduce(f64::max),
            is_flat,
            is_clipped: limits.map_or_else(
                || !is_flat && (is_railed(low) || is_railed(high)),
                |[bottom, top]| low <= bottom || high >= top,
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mains_rails_and_flat_lines_are_told_apart() {
        let meter = ContactMeter::new(Rate::hertz(250), 500);
        let hum: Vec<_> = (0..500).map(|n| 5e4 + 30.0 * (std::f64::consts::TAU * 0.24 * f64::from(n)).sin()).collect();
        let contact = meter.judge(&hum, None);
        assert!((contact.mains.unwrap() - 30.0).abs() < 1e-6 && (contact.deviation - 30.0 / 2_f64.sqrt()).abs() < 1e-6);
        assert!(contact.has_strong_mains() && !contact.is_clipped && !contact.is_flat);
        assert!(meter.judge(&hum.iter().map(|x| x.min(50_010.0)).collect::<Vec<_>>(), None).is_clipped);
        assert!(meter.judge(&hum, Some([-5e4, 5e4])).is_clipped);
        assert!(meter.judge(&[3.0; 500], None).is_flat);
    }
}
