//! Arithmetic that is written once, for one channel and for eight.

use lazo_dsp::Lanes;

/// Channels that are worked on together.
pub(super) trait Group: Copy + Default {
    fn lanes(&self) -> &[f64];
    fn lanes_mut(&mut self) -> &mut [f64];

    #[inline(always)]
    fn load(values: &[f64]) -> Self {
        let mut group = Self::default();
        let width = group.lanes().len();
        group.lanes_mut().copy_from_slice(&values[..width]);
        group
    }
}

impl Group for f64 {
    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        std::slice::from_ref(self)
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        std::slice::from_mut(self)
    }
}

impl Group for Lanes {
    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        &self.0
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}

#[inline(always)]
pub(super) fn by_lane<G: Group, const N: usize>(numbers: impl Fn(usize) -> [f64; N]) -> [G; N] {
    let mut groups = [G::default(); N];
    for lane in 0..groups[0].lanes().len() {
        let numbers = numbers(lane);
        for at in 0..N {
            groups[at].lanes_mut()[lane] = numbers[at];
        }
    }
    groups
}

#[inline(always)]
pub(super) fn in_lane<G: Group, const N: usize>(groups: &[G; N], lane: usize) -> [f64; N] {
    std::array::from_fn(|at| groups[at].lanes()[lane])
}
