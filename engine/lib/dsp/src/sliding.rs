//! Sums, maxima and the like over a sliding window, at a fixed cost for each value.

use std::ops::Range;

/// Merges the last values. Nothing is ever subtracted, so a wild value leaves no trace once it has left the window.
///
/// This is van Herk and Gil-Werman's method on a ring of two halves. While one half is overwritten, each value of the
/// other is replaced by the merger of itself and all later ones, from the newest back and one at each push.
#[derive(Clone, Debug)]
pub struct Sliding<T> {
    ring: Vec<T>,
    next: usize,
    /// Where the present half ends.
    end: usize,
    /// The part of the other half that is still to be merged with what follows it.
    unmerged: Range<usize>,
    /// The merger of what was pushed into the present half, and of that with the whole other half.
    this_half: T,
    both_halves: T,
    empty: T,
}

impl<T: Copy> Sliding<T> {
    /// Merging with `empty` must change nothing.
    pub fn new(length: usize, empty: T) -> Self {
        let ring = vec![empty; length.max(1)];
        let (end, unmerged) = half_from(0, ring.len());
        Self { ring, next: 0, end, unmerged, this_half: empty, both_halves: empty, empty }
    }

    /// Gives the merger of the window. `merge` is associative and commutative, and the same in every call.
    #[inline(always)]
    pub fn push(&mut self, value: T, merge: impl Fn(T, T) -> T) -> T {
        self.push_each(1, |_| value, merge, |_, _| {});
        self.merged()
    }

    /// Pushes `count` values, and hands the merger after each one to `then`.
    #[inline(always)]
    pub fn push_each(
        &mut self,
        count: usize,
        value: impl Fn(usize) -> T,
        merge: impl Fn(T, T) -> T,
        mut then: impl FnMut(usize, T),
    ) {
        // Copies, which can stay in registers.
        let Self { mut next, mut end, mut this_half, mut both_halves, .. } = *self;
        let (ring, mut unmerged) = (&mut self.ring[..], self.unmerged.clone());
        for nth in 0..count {
            let value = value(nth);
            (ring[next], this_half, both_halves) = (value, merge(this_half, value), merge(both_halves, value));
            if let Some(at) = unmerged.next_back() {
                ring[at] = merge(ring[at], ring[at + 1]);
            }
            // The oldest value is not needed again, so the result takes its place.
            next += 1;
            let merged = if next < end {
                merge(ring[next], both_halves)
            } else {
                let whole = if ring.len() == 1 { value } else { both_halves };
                next %= ring.len();
                ((end, unmerged), both_halves, this_half) = (half_from(next, ring.len()), this_half, self.empty);
                whole
            };
            ring[next] = merged;
            then(nth, merged);
        }
        (self.next, self.end, self.unmerged) = (next, end, unmerged);
        (self.this_half, self.both_halves) = (this_half, both_halves);
    }

    /// What the last push gave.
    #[inline(always)]
    pub fn merged(&self) -> T {
        self.ring[self.next]
    }
}

/// The end of the half that begins at `start`, and the other half without its first and last place.
#[inline(always)]
fn half_from(start: usize, length: usize) -> (usize, Range<usize>) {
    let middle = length / 2;
    if start < middle { (middle, middle + 1..length - 1) } else { (length, 1..middle.saturating_sub(1)) }
}

/// The merger for sums.
#[inline(always)]
pub fn add<const N: usize>(a: [f64; N], b: [f64; N]) -> [f64; N] {
    std::array::from_fn(|at| a[at] + b[at])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merges_exactly_the_last_values_at_every_length() {
        for length in 1..12 {
            let mut sliding = Sliding::new(length, 0_u64);
            for at in 0..40_usize {
                let expected: u64 = ((at + 1).saturating_sub(length)..=at).map(|at| 1 << at).sum();
                assert_eq!([sliding.push(1 << at, |a, b| a + b), sliding.merged()], [expected; 2]);
            }
        }
    }
}
