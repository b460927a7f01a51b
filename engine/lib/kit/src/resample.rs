//! Bringing a whole recording to the rate of all sound.

use std::f64::consts::PI;

use lazo_sdk::Rate;

/// Zero crossings of the kernel on each side.
const LOBES: f64 = 24.0;
/// The cut-off as a share of the lower Nyquist frequency. The Blackman window's skirt ends before 1.
const CUT_OFF: f64 = 0.88;

fn common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

/// Windowed-sinc interpolation with no delay, so that a sound's first sample stays its onset.
pub fn to_sound_rate(samples: &[f64], hertz: u32) -> Vec<f64> {
    let (from, to) = (hertz as usize, Rate::SOUND.hz() as usize);
    if from == to {
        return samples.to_vec();
    }
    let common = common_divisor(from, to);
    let (step, phases) = (from / common, to / common);
    let width = CUT_OFF * (to as f64 / from as f64).min(1.0);
    let reach = (LOBES / width).ceil() as usize;
    let kernel = |distance: f64| {
        let (x, edge) = (PI * distance * width, PI * distance / reach as f64);
        let sinc = if x == 0.0 { 1.0 } else { x.sin() / x };
        width * sinc * (0.42 + 0.5 * edge.cos() + 0.08 * (2.0 * edge).cos())
    };
    let taps_for = |phase: usize| -> Vec<f64> {
        (1..=2 * reach).map(|tap| kernel(tap as f64 - reach as f64 - phase as f64 / phases as f64)).collect()
    };
    let taps: Vec<_> = (0..phases).map(taps_for).collect();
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
