//! The packets that the board streams, and what the radio does to them.

use lazo_sdk::Time;

use super::Cyton;
use crate::converter::Converter;

const PACKETS_A_SECOND: f64 = 250.0;
const SERIES_OHMS: f64 = 2200.0;
/// It has a header, a footer and the end of a reply, to tempt a parser.
const GARBAGE: &[u8] = b"\xA0\x07\xC0\xA0$$$\xC1\xFF\x00\xA0";
/// The board lies flat: 1 g on the third axis.
const AT_REST: [u8; 6] = [0, 0, 0, 0, 0x1F, 0x40];

impl Cyton {
    /// When the next packet is made, if the board streams.
    pub fn next_packet_at(&self) -> Option<Time> {
        let hertz = PACKETS_A_SECOND * (1.0 + self.options.scene.drift / 100.0);
        self.stream.as_ref().map(|stream| stream.since + Time::from_secs((stream.next + 1) as f64 / hertz))
    }

    pub(super) fn packets(&mut self, now: Time) -> Vec<u8> {
        let mut delivered = Vec::new();
        while let Some(time) = self.next_packet_at().filter(|time| *time <= now) {
            let Some(mut stream) = self.stream.take() else { break };
            let index = stream.next;
            if self.options.garbage.iter().any(|at| (at.secs() * PACKETS_A_SECOND).round() as u64 == index) {
                stream.held.extend(GARBAGE);
            }
            // The radio cannot carry a faster rate.
            if self.rate_code == 6 && !self.options.scene.loses(index, PACKETS_A_SECOND) {
                stream.held.extend(self.packet(index, time));
            }
            stream.next += 1;
            if stream.next.is_multiple_of(self.options.burst) {
                delivered.append(&mut stream.held);
            }
            self.stream = Some(stream);
        }
        delivered
    }

    fn packet(&mut self, index: u64, time: Time) -> Vec<u8> {
        let has_daisy_on = self.chips.len() == 2;
        let chip = usize::from(has_daisy_on && index.is_multiple_of(2));
        let (registers, scene) = (&self.chips[chip], &self.options.scene);
        let converter = Converter { registers, scene, first_channel: 8 * chip, series_ohms: SERIES_OHMS };
        let mut packet = vec![0xA0, index as u8];
        for channel in 0..8 {
            let code = match index.checked_sub(1) {
                _ if !has_daisy_on => converter.code(channel, index),
                Some(before) => (converter.code(channel, before) + converter.code(channel, index)) / 2,
                None => 0x55_5555,
            };
            packet.extend(&code.to_be_bytes()[1..]);
        }
        let pulse = u8::from(scene.is_pulsing(index as f64 / PACKETS_A_SECOND));
        let d13 = u8::from(time >= self.search_from);
        let (mut aux, mut footer) = match self.aux_mode {
            2 => ([3 * pulse, 255 * pulse, 2, 0, 3 * d13, 255 * d13], 0xC1),
            3 => ([pulse, 0, d13, 0, 0, 0], 0xC1),
            4 => ([0, std::mem::take(&mut self.marker), 0, 0, 0, 0], 0xC1),
            _ => (if index % 10 == 9 { AT_REST } else { [0; 6] }, 0xC0),
        };
        if self.sends_time {
            if footer == 0xC0 {
                let byte = index as usize % 6;
                aux[..2].copy_from_slice(&[b"XxYyZz"[byte], AT_REST[byte]]);
            }
            aux[2..].copy_from_slice(&((time.nanos() / 1_000_000) as u32).to_be_bytes());
            footer = if footer == 0xC0 { 0xC4 } else { 0xC6 };
        }
        packet.extend(aux);
        packet.push(footer);
        packet
    }
}
