//! Numbers the packets, and joins the two halves of a Daisy's frame.

use super::packet::{Packet, Parser};

pub(super) struct Frame {
    /// From the start of the stream, as far as the counter shows.
    pub(super) index: u64,
    /// The board's channels, then the Daisy's.
    pub(super) codes: Vec<i32>,
    /// Those that it came in, in their order.
    pub(super) packets: Vec<Packet>,
}

#[derive(Default)]
pub(super) struct Frames {
    pub(super) parser: Parser,
    has_daisy: bool,
    /// The newest packet, with its counter unwrapped.
    last: Option<(u64, Packet)>,
}

impl Frames {
    pub(super) fn new(has_daisy: bool) -> Self {
        Self { has_daisy, ..Self::default() }
    }

    /// For a board that counts from zero again.
    pub(super) fn restart(&mut self) {
        let stray_bytes = self.parser.stray_bytes;
        *self = Self::new(self.has_daisy);
        self.parser.stray_bytes = stray_bytes;
    }

    pub(super) fn next(&mut self) -> Option<Frame> {
        while let Some(packet) = self.parser.next() {
            let number = match self.last {
                Some((_, last)) if last == packet => continue,
                Some((number, last)) => {
                    number + 1 + u64::from(packet.counter.wrapping_sub(last.counter).wrapping_sub(1))
                }
                None => packet.counter.into(),
            };
            let before = self.last.replace((number, packet));
            if !self.has_daisy {
                return Some(Frame { index: number, codes: packet.codes.into(), packets: vec![packet] });
            }
            // An even packet has the Daisy's channels, and packet 0 holds nothing valid.
            if let Some((even, daisy)) = before.filter(|(even, _)| *even > 0 && even % 2 == 0 && even + 1 == number) {
                return Some(Frame {
                    index: even / 2,
                    codes: [packet.codes, daisy.codes].concat(),
                    packets: vec![daisy, packet],
                });
            }
        }
        None
    }
}
