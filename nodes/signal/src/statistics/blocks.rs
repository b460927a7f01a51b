//! A sliding merger that touches little memory, since long windows of many channels do not fit the cache.

use lazo_dsp::Sliding;

const LONGEST_BLOCK: usize = 32;

/// Keeps the bare values `V`, and merges them as `T`. The window is the block that is being filled, some whole blocks
/// before it, and a tail of older values.
pub(super) struct Blocks<V, T> {
    values: Vec<V>,
    next: usize,
    block: usize,
    filled: usize,
    head: T,
    whole: Sliding<T>,
    /// For each number of values in the head: the merger of the rest of the window.
    tails: Vec<T>,
    empty: T,
}

impl<V: Copy, T: Copy> Blocks<V, T> {
    /// A `hole` enters as `empty`, which changes no merger.
    pub(super) fn new(length: usize, hole: V, empty: T) -> Self {
        let block = (length / 2).clamp(1, LONGEST_BLOCK);
        let (whole, tails) = (Sliding::new(length / block - 1, empty), vec![empty; block + 1]);
        Self { values: vec![hole; length], next: 0, block, filled: 0, head: empty, whole, tails, empty }
    }

    /// Pushes `count` values, and hands the merger of the window after each one to `then`.
    #[inline(always)]
    pub(super) fn push(
        &mut self,
        count: usize,
        value: impl Fn(usize) -> V,
        (enter, merge): (impl Fn(V) -> T, impl Fn(T, T) -> T),
        mut then: impl FnMut(usize, T),
    ) {
        let (mut done, length) = (0, self.values.len());
        while done < count {
            if self.filled == self.block {
                self.begin_block(&enter, &merge);
            }
            let (run, mut head) = ((count - done).min(self.block - self.filled).min(length - self.next), self.head);
            let places = self.values[self.next..][..run].iter_mut().zip(&self.tails[self.filled + 1..]);
            for (nth, (place, tail)) in (done..).zip(places) {
                *place = value(nth);
                head = merge(head, enter(*place));
                then(nth, merge(*tail, head));
            }
            (done, self.filled, self.head) = (done + run, self.filled + run, head);
            self.next = if self.next + run == length { 0 } else { self.next + run };
        }
    }

    #[inline(always)]
    pub(super) fn merged(&self, merge: impl Fn(T, T) -> T) -> T {
        merge(self.tails[self.filled], self.head)
    }

    #[inline(always)]
    fn begin_block(&mut self, enter: &impl Fn(V) -> T, merge: &impl Fn(T, T) -> T) {
        let length = self.values.len();
        if length > 1 {
            self.whole.push(self.head, merge);
        }
        let mut tail = self.whole.merged();
        self.tails[self.block] = tail;
        for from_oldest in (1..self.block + length % self.block).rev() {
            let at = self.next + from_oldest;
            tail = merge(enter(self.values[if at < length { at } else { at - length }]), tail);
            self.tails[from_oldest.min(self.block)] = tail;
        }
        (self.filled, self.head) = (0, self.empty);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merges_exactly_the_last_values_at_every_length() {
        let term = |at: usize| (at as u64 + 1).pow(3);
        for (length, count) in (1..140).flat_map(|length| [(length, 1), (length, 50)]) {
            let (mut blocks, add) = (Blocks::new(length, 0, 0), |a, b| a + b);
            let expected = |last: usize| ((last + 1).saturating_sub(length)..=last).map(term).sum::<u64>();
            for first in (0..400).step_by(count) {
                let check = |nth, merged| assert_eq!(merged, expected(first + nth), "{length}");
                blocks.push(count, |nth| term(first + nth), (|value| value, add), check);
                assert_eq!(blocks.merged(add), expected(first + count - 1));
            }
        }
    }
}
