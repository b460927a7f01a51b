//! Reading a signal between its frames, and bringing a whole recording to the rate of all sound.

use std::f64::consts::PI;

use lazo_sdk::Rate;

/// Zero crossings of the kernel on each side.
const LOBES: f64 = 24.0;
/// The cut-off as a share of the lower Nyquist frequency. The Blackman window's skirt ends before 1.
const CUT_OFF: f64 = 0.88;

/// The `2 * reach` taps for a point that lies `fraction` of a frame after the tap `reach - 1`. They pass `band` of the
/// spectrum up to the Nyquist frequency, and `weigh` takes each tap's sinc and its distance in frames.
pub fn sinc_taps(reach: usize, fraction: f64, band: f64, weigh: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    let tap = |at: usize| {
        let distance = at as f64 + 1.0 - reach as f64 - fraction;
        let x = PI * (band * distance);
        weigh(if x == 0.0 { 1.0 } else { x.sin() / x }, distance)
    };
    (0..2 * reach).map(tap).collect()
}

/// Taps that leave a constant as it is.
pub fn with_unit_gain(taps: Vec<f64>) -> Vec<f64> {
    let total: f64 = taps.iter().sum();
    taps.into_iter().map(|tap| tap / total).collect()
}

/// Windowed-sinc interpolation with no delay, so that a sound's first sample stays its onset.
pub fn to_sound_rate(samples: &[f64], hertz: u32) -> Vec<f64> {
    let (from, to) = (hertz as usize, Rate::SOUND.hz() as usize);
    if from == to {
        return samples.to_vec();
    }
    let common = num_integer::gcd(from, to);
    let (step, phases) = (from / common, to / common);
    let width = CUT_OFF * (to as f64 / from as f64).min(1.0);
    let reach = (LOBES / width).ceil() as usize;
    let blackman = |sinc: f64, distance: f64| {
        let edge = PI * distance / reach as f64;
        width * sinc * (0.42 + 0.5 * edge.cos() + 0.08 * (2.0 * edge).cos())
    };
    let taps: Vec<_> =
        (0..phases).map(|phase| sinc_taps(reach, phase as f64 / phases as f64, width, blackman)).collect();
    let padded = [&vec![0.0; reach - 1], samples, &vec![0.0; reach + 1]].concat();
    let interpolate = |frame: usize| {
        let (whole, phase) = (frame * step / phases, frame * step % phases);
        taps[phase].iter().zip(&padded[whole..]).map(|(tap, sample)| tap * sample).sum()
    };
    (0..(samples.len() * phases).div_ceil(step)).map(interpolate).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sine(hz: f64, rate: u32, frames: usize) -> Vec<f64> {
        (0..frames).map(|frame| (2.0 * PI * hz * frame as f64 / f64::from(rate)).sin()).collect()
    }

    #[test]
    fn a_sine_keeps_its_pitch_phase_and_size() {
        for rate in [8000, 22_050, 44_100, 96_000] {
            let result = to_sound_rate(&sine(1000.0, rate, rate as usize / 10), rate);
            assert_eq!(result.len(), 4800);
            let errors = result.iter().zip(sine(1000.0, 48_000, 4800)).map(|(a, b)| (a - b).abs());
            assert!(errors.skip(400).take(4000).all(|error| error < 1e-3), "{rate} Hz");
        }
    }

    #[test]
    fn ultrasound_does_not_fold_down() {
        let result = to_sound_rate(&sine(30_000.0, 96_000, 9600), 96_000);
        assert!(result[400..4400].iter().all(|sample| sample.abs() < 1e-3));
    }
}
