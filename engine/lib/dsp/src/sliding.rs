//! Sums, maxima and the like over a sliding window, at a fixed cost for each value.

/// Merges the last values. Nothing is ever subtracted, so a wild value leaves no trace once it has left the window.
///
/// This is van Herk and Gil-Werman's method on a ring of two halves. While one half is overwritten, each value of the
/// other is replaced by the merger of itself and all later ones, from the newest back and one at each push.
#[derive(Clone, Debug)]
pub struct Sliding<T> {
    ring: Vec<T>,
    next: usize,
    /// The merger of what was pushed into the present half, and of that with the whole other half.
    this_half: T,
    both_halves: T,
    empty: T,
}

impl<T: Copy> Sliding<T> {
    /// Merging with `empty` must change nothing.
    pub fn new(length: usize, empty: T) -> Self {
        Self { ring: vec![empty; length.max(1)], next: 0, this_half: empty, both_halves: empty, empty }
    }

    /// `merge` is associative and commutative, and the same in every call.
    #[inline(always)]
    pub fn push(&mut self, value: T, merge: impl Fn(T, T) -> T) {
        let (ring, at) = (&mut self.ring[..], self.next);
        let (length, middle) = (ring.len(), ring.len() / 2);
        let (own, other) = if at < middle { (0..middle, middle..length) } else { (middle..length, 0..middle) };
        ring[at] = value;
        (self.this_half, self.both_halves) = (merge(self.this_half, value), merge(self.both_halves, value));
        if at - own.start + 2 < other.len() {
            let later = other.end - 1 - (at - own.start);
            ring[later - 1] = merge(ring[later - 1], ring[later]);
        }
        // The oldest value is not needed again, so the result takes its place.
        self.next = if at + 1 == length { 0 } else { at + 1 };
        let oldest = &mut ring[self.next];
        if at + 1 < own.end {
            *oldest = merge(*oldest, self.both_halves);
        } else {
            *oldest = if other.is_empty() { value } else { self.both_halves };
            (self.both_halves, self.this_half) = (self.this_half, self.empty);
        }
    }

    /// The merger of the window.
    #[inline(always)]
    pub fn merged(&self) -> T {
        self.ring[self.next]
    }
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
                sliding.push(1 << at, |a, b| a + b);
                assert_eq!(sliding.merged(), expected);
            }
        }
    }
}
