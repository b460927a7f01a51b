//! The threshold that holds an error rate over repeated looks (Pocock, 1977).

use std::f64::consts::TAU;

/// The grid on which the running sum is followed, in standard deviations of one step.
const GRID: f64 = 0.1;
/// One step never moves the sum by more grid points than this.
const REACH: usize = 70;

/// The z that a sum of standard normal steps, over the root of their number, passes with probability `chance` when
/// it is looked at after each step from `first` to `last`.
pub(crate) fn threshold(chance: f64, first: usize, last: usize) -> f64 {
    let (mut low, mut high) = (-5.0, 8.0);
    for _ in 0..16 {
        let middle = (low + high) / 2.0;
        if crossing(middle, first, last) > chance { low = middle } else { high = middle }
    }
    high
}

/// Carries the distribution of the sum forward step by step, removing what has crossed.
fn crossing(z: f64, first: usize, last: usize) -> f64 {
    let step = |at: usize| GRID * (-0.5 * ((at as f64 - REACH as f64) * GRID).powi(2)).exp() / TAU.sqrt();
    let kernel: Vec<f64> = (0..=2 * REACH).map(step).collect();
    let zero = REACH + (8.0 * (last as f64).sqrt() / GRID) as usize;
    let mut mass = vec![0.0; 2 * zero + 1];
    mass[zero] = 1.0;
    let mut crossed = 0.0;
    for look in 1..=last {
        let mut next = vec![0.0; mass.len()];
        for (before, after) in mass.windows(kernel.len()).zip(&mut next[REACH..]) {
            *after = before.iter().zip(&kernel).map(|(mass, step)| mass * step).sum();
        }
        mass = next;
        let edge = zero as f64 + z * (look as f64).sqrt() / GRID;
        for (at, mass) in mass.iter_mut().enumerate().filter(|_| look >= first) {
            let beyond = *mass * (at as f64 + 0.5 - edge).clamp(0.0, 1.0);
            (crossed, *mass) = (crossed + beyond, *mass - beyond);
        }
    }
    crossed
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_pococks_constants() {
        // For a two-sided 1 % and 5 %, as tabulated by Jennison and Turnbull (2000).
        for (chance, looks, constant) in [(0.005, 1, 2.576), (0.005, 5, 2.986), (0.005, 20, 3.225), (0.025, 10, 2.555)]
        {
            let found = threshold(chance, 1, looks);
            assert!((found - constant).abs() < 0.004, "{looks} looks: {found}");
        }
    }
}
