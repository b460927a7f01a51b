//! Electrode impedance, from the voltage that the chip's alternating lead-off current makes.

use std::f64::consts::{PI, TAU};

use lazo_sdk::{Host, Value, message};

use crate::montage::Montage;

const CURRENT_HERTZ: f64 = 31.25;
const CURRENT_MICROAMPS: f64 = 0.006;
/// The inputs settle first, then come two seconds to measure.
const SETTLING: f64 = 0.25;
const SECONDS: f64 = 2.0;

/// How the board hands the current's voltage on.
#[derive(Clone, Copy)]
pub(crate) struct Path {
    pub(crate) chip_hertz: f64,
    /// How many of the chip's frames are averaged into one.
    pub(crate) averaged: usize,
    pub(crate) series_ohms: f64,
}

pub(crate) struct Meter<'a> {
    montage: &'a Montage,
    path: Path,
    frame: Vec<f64>,
    /// For each channel, then for a constant: the tapered sums with 1, the cosine and the sine.
    sums: Vec<[f64; 3]>,
    is_clipped: Vec<bool>,
}

impl<'a> Meter<'a> {
    pub(crate) fn new(montage: &'a Montage, path: Path) -> Self {
        let count = montage.channels.len();
        Self {
            montage,
            path,
            frame: vec![1.0; count + 1],
            sums: vec![[0.0; 3]; count + 1],
            is_clipped: vec![false; count],
        }
    }

    /// Takes the frame with this index, and says whether more are needed.
    pub(crate) fn add(&mut self, index: u64, codes: &[i32]) -> bool {
        let seconds = (index * self.path.averaged as u64) as f64 / self.path.chip_hertz - SETTLING;
        if (0.0..SECONDS).contains(&seconds) {
            self.montage.scale(codes, &mut self.frame);
            let (taper, (sine, cosine)) =
                ((PI * seconds / SECONDS).sin().powi(2), (TAU * CURRENT_HERTZ * seconds).sin_cos());
            for (sums, value) in self.sums.iter_mut().zip(&self.frame) {
                sums.iter_mut().zip([1.0, cosine, sine]).for_each(|(sum, wave)| *sum += taper * value * wave);
            }
            for ((is_clipped, channel), value) in
                self.is_clipped.iter_mut().zip(&self.montage.channels).zip(&self.frame)
            {
                *is_clipped |= channel.limits.is_some_and(|limits| limits.contains(value));
            }
        }
        seconds < SECONDS
    }

    /// Nothing for a channel that clipped, or if most frames were lost.
    fn kilohms(&self, channel: usize) -> Option<f64> {
        let ([sum, cosine, sine], [weight, even, odd]) = (self.sums[channel], self.sums[self.is_clipped.len()]);
        let Path { chip_hertz, averaged, series_ohms } = self.path;
        if self.is_clipped[channel] || weight < SECONDS * chip_hertz / averaged as f64 / 4.0 {
            return None;
        }
        let amplitude = 2.0 * f64::hypot(cosine - sum / weight * even, sine - sum / weight * odd) / weight;
        // The square current's fundamental, through the decimator and the board's own averaging.
        let angle = PI * CURRENT_HERTZ / chip_hertz;
        let averaging = (angle * averaged as f64).sin() / (averaged as f64 * angle.sin());
        let microamps = CURRENT_MICROAMPS * 4.0 / PI * (angle.sin() / angle).powi(3) * averaging;
        let sides = self.montage.wiring[channel].electrode_sides().into_iter().filter(|side| *side).count();
        Some(((amplitude / microamps - sides as f64 * series_ohms) / 100.0).round().max(0.0) / 10.0)
    }

    /// Tells the operator, and gives kΩ by label.
    pub(crate) fn report(&self, host: &Host) -> Value {
        let electrodes =
            self.montage.channels.iter().enumerate().filter(|(at, _)| self.montage.wiring[*at].is_electrode());
        let found: Vec<_> = electrodes.map(|(at, channel)| (at, &channel.label, self.kilohms(at))).collect();
        let worded = found
            .iter()
            .map(|(_, label, kilohms)| kilohms.map_or(format!("{label} ?"), |kilohms| format!("{label} {kilohms}")));
        let impedance_kohm = Value::from_iter(found.iter().map(|(_, label, kilohms)| (label.as_str(), *kilohms)));
        host.report(&message! {
            "impedances", "impedance in kΩ: {all}", all = Vec::from_iter(worded).join(", "), impedance_kohm,
        });
        for (_, label, _) in found.iter().filter(|(at, _, kilohms)| kilohms.is_none() && self.montage.wanted[*at]) {
            host.warn(&format!(
                "the impedance of {label} cannot be measured, as it clips or its frames are lost; is it attached?"
            ));
        }
        impedance_kohm
    }
}
