//! A column that counts packets, in which a skip is a loss.

use super::layout::TableLayout;
use super::numbers::in_any_spelling;

/// A Ganglion's packets hold two samples each, and are numbered up to 100 from this or from 0.
const GANGLION_HIGH: f64 = 100.0;

#[derive(Clone, Copy)]
enum Counting {
    /// By this much a frame. A Cyton with 16 channels counts in twos.
    Frames(f64),
    /// Older firmware begins each round with a packet 0 of one sample.
    Pairs { has_single_zero: bool },
}

pub(super) struct Counter {
    pub(super) column: usize,
    counting: Counting,
    /// After how many frames it starts again, if that is known yet.
    span: Option<f64>,
    /// The latest count, and its frame in the round.
    last: Option<(f64, f64)>,
}

impl Counter {
    /// A column that does not count evenly is not used.
    pub(super) fn of(layout: &TableLayout, column: usize, is_board: bool) -> Option<Self> {
        let counts: Vec<_> = layout.column(column).filter_map(in_any_spelling).collect();
        let highest = counts.iter().copied().fold(0.0, f64::max);
        let runs = || counts.chunk_by(|a, b| a == b);
        if is_board
            && highest <= 2.0 * GANGLION_HIGH
            && runs().filter(|run| run.len() == 2).count() * 20 >= counts.len() * 9
        {
            let has_single_zero =
                !(runs().any(|run| run == [0.0; 2]) || highest > GANGLION_HIGH && counts.contains(&GANGLION_HIGH));
            let span = Some(200.0 + f64::from(has_single_zero));
            return Some(Self { column, counting: Counting::Pairs { has_single_zero }, span, last: None });
        }
        let steps = |stride: &f64| counts.windows(2).filter(|pair| pair[1] - pair[0] == *stride).count();
        let stride = [1.0, 2.0].into_iter().find(|stride| steps(stride) * 10 >= counts.len() * 9)?;
        let wraps = counts.windows(2).any(|pair| pair[0] == highest && pair[1] < stride);
        let is_byte = is_board && highest < 256.0 && (!wraps || highest > 201.0);
        let modulus = if is_byte { Some(256.0) } else { wraps.then_some(highest + stride - highest % stride) };
        Some(Self {
            column,
            counting: Counting::Frames(stride),
            span: modulus.map(|modulus| modulus / stride),
            last: None,
        })
    }

    /// How many frames pass before it repeats itself.
    pub(super) fn span(&self) -> f64 {
        self.span.unwrap_or(0.0)
    }

    /// How many frames were lost before the one with this count, if any.
    pub(super) fn lost_before(&mut self, count: f64) -> Option<u64> {
        let frame = match (self.counting, self.last) {
            (Counting::Frames(stride), _) => count / stride,
            (Counting::Pairs { .. }, Some((last, frame))) if last == count => frame + 1.0,
            (Counting::Pairs { has_single_zero: true }, _) if count > 0.0 => {
                2.0 * ((count - 1.0) % GANGLION_HIGH) + 1.0
            }
            (Counting::Pairs { .. }, _) => 2.0 * (count % GANGLION_HIGH),
        };
        let (_, before) = self.last.replace((count, frame))?;
        // A file may begin with the second sample of a packet.
        let is_next_packet = matches!(self.counting, Counting::Pairs { .. }) && frame - before == 2.0;
        let lost = self.span.map_or(frame - before, |span| (frame - before).rem_euclid(span)) - 1.0;
        ((1.0..1e9).contains(&lost) && !is_next_packet).then_some(lost as u64)
    }
}
