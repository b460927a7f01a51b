//! Finds packets in the dongle's bytes. They have no checksum, and their marks also occur in data.

use crate::montage::code;

pub(super) const LENGTH: usize = 33;
const HEADER: u8 = 0xA0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Packet {
    pub(super) counter: u8,
    pub(super) codes: [i32; 8],
    pub(super) aux: [u8; 6],
    pub(super) footer: u8,
}

impl Packet {
    fn read(bytes: &[u8]) -> Option<Self> {
        let bytes: &[u8; LENGTH] = bytes.first_chunk()?;
        (bytes[0] == HEADER && bytes[32] >> 4 == 0xC).then(|| Self {
            counter: bytes[1],
            codes: std::array::from_fn(|channel| code(&bytes[2..].as_chunks().0[channel])),
            aux: std::array::from_fn(|at| bytes[26 + at]),
            footer: bytes[32],
        })
    }
}

/// A packet that continues the count is given at once. Any other must be vouched for by the one after it.
#[derive(Default)]
pub(super) struct Parser {
    bytes: Vec<u8>,
    /// How many of `bytes` are dealt with.
    used: usize,
    last: Option<Packet>,
    pub(super) stray_bytes: u64,
}

impl Parser {
    pub(super) fn feed(&mut self, bytes: &[u8]) {
        self.bytes.drain(..std::mem::take(&mut self.used));
        self.bytes.extend(bytes);
    }

    pub(super) fn next(&mut self) -> Option<Packet> {
        while self.bytes.len() - self.used >= LENGTH {
            let rest = &self.bytes[self.used..];
            if let Some(packet) = Packet::read(rest) {
                let following = packet.counter.wrapping_add(1);
                let continues = self
                    .last
                    .is_some_and(|last| (last.counter.wrapping_add(1), last.footer) == (packet.counter, packet.footer));
                // Where bytes are missing, the next packet starts inside this one.
                let may_be_cut = rest[1..LENGTH].windows(2).any(|pair| pair == [HEADER, following]);
                let is_repeat = self.last == Some(packet);
                let is_sure = is_repeat || continues && !may_be_cut;
                if !is_sure && rest.len() < 2 * LENGTH {
                    return None;
                }
                if is_sure || Packet::read(&rest[LENGTH..]).is_some_and(|next| next.counter == following) {
                    (self.used, self.last) = (self.used + LENGTH, Some(packet));
                    return Some(packet);
                }
            }
            (self.used, self.stray_bytes) = (self.used + 1, self.stray_bytes + 1);
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Far more marks than real data has.
    fn tempting_byte() -> impl Strategy<Value = u8> {
        prop_oneof![6 => any::<u8>(), 1 => Just(0xA0), 1 => Just(0xC0)]
    }

    fn packets(first: u8, bodies: &[Vec<u8>]) -> Vec<Vec<u8>> {
        let packet =
            |(at, body): (usize, &Vec<u8>)| [&[0xA0, first.wrapping_add(at as u8)], &body[..], &[0xC0]].concat();
        bodies.iter().enumerate().map(packet).collect()
    }

    fn parse(bytes: &[u8], chunk: usize) -> Vec<Packet> {
        let (mut parser, mut found) = (Parser::default(), Vec::new());
        for piece in bytes.chunks(chunk) {
            parser.feed(piece);
            found.extend(std::iter::from_fn(|| parser.next()));
            assert!(parser.bytes.len() - parser.used < 2 * LENGTH);
        }
        found
    }

    fn read_all(packets: &[Vec<u8>]) -> Vec<Packet> {
        packets.iter().map(|bytes| Packet::read(bytes).unwrap()).collect()
    }

    #[test]
    fn codes_are_signed_and_big_endian() {
        let body = [&[0, 0, 1, 0x7F, 0xFF, 0xFF, 0x80, 0, 0, 0xFF, 0xFF, 0xFF, 1, 2, 3][..], &[0; 15]].concat();
        assert_eq!(read_all(&packets(0, &[body]))[0].codes[..5], [1, 8_388_607, -8_388_608, -1, 66_051]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn whole_packets_come_out_however_they_are_cut(first: u8, bodies in vec(vec(tempting_byte(), 30), 12), chunk in 1..200_usize) {
            let sent = packets(first, &bodies);
            let found = parse(&sent.concat(), chunk);
            // The last one may be waiting for its witness.
            prop_assert!(found.len() >= 11 && read_all(&sent).starts_with(&found));
        }

        #[test]
        fn damage_never_yields_a_packet_that_was_not_sent(
            first: u8,
            bodies in vec(vec(tempting_byte(), 30), 12),
            garbage in vec(tempting_byte(), 0..80),
            cut in (3 * LENGTH..5 * LENGTH, 0..LENGTH - 1),
            chunk in 1..200_usize,
        ) {
            let (sent, (at, missing)) = (packets(first, &bodies), cut);
            let (bytes, whole) = (sent.concat(), read_all(&sent));
            let between = at / LENGTH * LENGTH;
            let stray = [&bytes[..between], &garbage, &bytes[between..]].concat();
            // A cut inside one packet. One that joins two at the same offset cannot be seen without a checksum.
            let shortened = [&bytes[..at], &bytes[(at + missing).min(between + LENGTH)..]].concat();
            for damaged in [stray, shortened, [&garbage[..], &bytes].concat()] {
                let found = parse(&damaged, chunk);
                prop_assert!(found.iter().all(|packet| whole.contains(packet)));
                prop_assert!(found.len() >= 9 && whole[6..11].iter().all(|packet| found.contains(packet)));
            }
        }

        #[test]
        fn noise_alone_yields_nothing(noise in vec(any::<u8>(), 0..2000), chunk in 1..200_usize) {
            prop_assert!(parse(&noise, chunk).is_empty());
        }
    }
}
