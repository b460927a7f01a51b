//! The firmware's commands.

use lazo_sdk::Time;

use super::{Cyton, Stream};
use crate::registers::{BIAS_SENSN, BIAS_SENSP, CH1SET, CONFIG2, LOFF, LOFF_SENSN, LOFF_SENSP, MISC1};

const RESET_TIME: Time = Time::from_millis(850);
const UNTIL_WIFI_SEARCH: Time = Time::from_millis(3000);
const COMMAND_TIME: Time = Time::from_millis(1000);
const CHANNELS: &[u8] = b"12345678QWERTYUI";
const TURN_OFF: &[u8] = b"12345678qwertyui";
const TURN_ON: &[u8] = b"!@#$%^&*QWERTYUI";
const AUX_MODES: [&str; 5] = ["default", "debug", "analog", "digital", "marker"];

fn place(alphabet: &[u8], byte: u8) -> Option<usize> {
    alphabet.iter().position(|known| *known == byte)
}

impl Cyton {
    pub(super) fn expire_command(&mut self, now: Time) {
        if !self.command.0.is_empty() && now > self.command.1 + COMMAND_TIME {
            self.command.0.clear();
            self.answer("Timeout processing multi byte message - please send all commands at once as of v2");
        }
    }

    pub(super) fn take(&mut self, byte: u8, now: Time) {
        if self.options.is_off {
            self.unread.clear();
            return self.answer("Failure: Communications timeout - Device failed to poll Host");
        }
        if self.command.0.is_empty() {
            self.command.1 = now;
        }
        self.command.0.push(byte);
        let length = match self.command.0[0] {
            b'x' => 9,
            b'z' => 5,
            b'~' if self.options.is_old => 1,
            b'~' | b'/' | b'`' => 2,
            _ => 1,
        };
        if self.command.0.len() == length {
            let command = std::mem::take(&mut self.command.0);
            // The firmware stops and starts the stream around a change to a chip.
            if self.obey(&command, now) && self.stream.is_some() {
                self.stream = Some(Stream::new(now));
            }
        }
    }

    /// Replies are withheld while it streams.
    fn answer(&mut self, text: &str) {
        let text = if self.options.is_old { text.trim_start_matches("Success: ") } else { text };
        if self.stream.is_none() {
            self.reply += &format!("{text}$$$");
        }
    }

    /// Whether the command changed a chip.
    fn obey(&mut self, command: &[u8], now: Time) -> bool {
        match *command {
            [b'b'] => self.stream = Some(Stream::new(now)),
            [b's'] => self.stream = None,
            [b'v'] => self.reset(now),
            [b'V'] => self.answer("v3.1.2"),
            [b'D'] => self.answer("060110"),
            [b'?'] => self.answer(&self.chips.iter().map(|chip| format!("{:02X?}\n", chip.values)).collect::<String>()),
            [b'<' | b'>'] => {
                self.sends_time = command == b"<";
                self.answer(if self.sends_time { "Time stamp ON" } else { "Time stamp OFF" });
            }
            [b'`', marker] => self.marker = marker,
            [b'/', b'/'] => self.answer(&format!("Success: {}", AUX_MODES[usize::from(self.aux_mode)])),
            [b'/', mode @ b'0'..=b'4'] => {
                self.aux_mode = mode - b'0';
                self.obey(b"//", now);
            }
            [b'~', b'~'] => self.answer(&format!("Success: Sample rate is {}Hz", 16_000 >> self.rate_code)),
            [b'/', _] => self.answer("Failure: invalid board mode value"),
            _ => return self.change_chips(command, now),
        }
        false
    }

    fn change_chips(&mut self, command: &[u8], now: Time) -> bool {
        let has_daisy_on = self.chips.len() == 2;
        match *command {
            [b'~', code @ b'0'..=b'6'] => {
                self.rate_code = code - b'0';
                self.restore(self.options.has_daisy);
                self.obey(b"~~", now);
            }
            [b'~', _] => self.answer("Failure: sample value out of bounds"),
            [b'd'] => {
                let current = self.chips[0].values[LOFF];
                self.restore(has_daisy_on);
                self.chips.iter_mut().for_each(|chip| chip.values[LOFF] = current);
                self.answer("updating channel settings to default");
            }
            [b'c'] if has_daisy_on => {
                self.chips.truncate(1);
                self.answer("daisy removed");
            }
            [b'C'] if has_daisy_on => self.answer("16"),
            [b'C'] if self.options.has_daisy => {
                self.restore(true);
                self.answer("daisy attached16");
            }
            [b'C'] => self.answer("no daisy to attach!8"),
            [b'x', channel, ref digits @ .., end] => return self.set_channel(channel, digits, end),
            [b'z', channel, ref digits @ .., end] => return self.set_lead_off(channel, digits, end),
            [key @ (b'0' | b'-' | b'=' | b'p' | b'[' | b']')] => self.connect_test(key),
            [key] => {
                let Some(channel) = place(TURN_OFF, key).or(place(TURN_ON, key)) else { return false };
                let Some(chip) = self.chips.get_mut(channel / 8) else { return false };
                chip.set_bit(CH1SET + channel % 8, 7, TURN_OFF.contains(&key));
            }
            _ => return false,
        }
        true
    }

    pub(super) fn reset(&mut self, now: Time) {
        (self.stream, self.busy_until) = (None, now + RESET_TIME);
        self.search_from = if self.options.is_old { Time::MAX } else { self.busy_until + UNTIL_WIFI_SEARCH };
        self.initialize();
        let firmware = if self.options.is_old { "v2.0.1" } else { "v3.1.2" };
        let daisy = if self.options.has_daisy { "On Daisy ADS1299 Device ID: 0x3E\n" } else { "" };
        let chips = format!("On Board ADS1299 Device ID: 0x3E\n{daisy}LIS3DH Device ID: 0x33\n");
        self.answer(&format!("OpenBCI V3 8-16 channel\n{chips}Firmware: {firmware}\n"));
    }

    /// The channel and the values of a command whose digits go up to `limits`, or a reply of failure.
    fn arguments(&mut self, channel: u8, digits: &[u8], limits: &[u8], is_closed: bool) -> Option<(usize, Vec<u8>)> {
        let channel = place(&CHANNELS[..8 * self.chips.len()], channel);
        let are_digits = digits.iter().zip(limits).all(|(digit, limit)| (b'0'..=*limit).contains(digit));
        let found = channel.filter(|_| are_digits && is_closed);
        if found.is_none() {
            self.answer(if is_closed { "Failure: invalid setting" } else { "Failure: too many chars" });
        }
        Some((found?, digits.iter().map(|digit| digit - b'0').collect()))
    }

    fn set_channel(&mut self, channel: u8, digits: &[u8], end: u8) -> bool {
        let Some((channel, values)) = self.arguments(channel, digits, b"167111", end == b'X') else { return false };
        let [is_off, gain, input, is_biasing, srb2, srb1] = values[..] else { return false };
        let chip = &mut self.chips[channel / 8];
        chip.values[CH1SET + channel % 8] = is_off << 7 | gain << 4 | srb2 << 3 | input;
        [BIAS_SENSP, BIAS_SENSN].into_iter().for_each(|side| chip.set_bit(side, channel % 8, is_biasing == 1));
        chip.set_bit(MISC1, 5, srb1 == 1);
        self.answer(&format!("Success: Channel set for {}", channel + 1));
        true
    }

    fn set_lead_off(&mut self, channel: u8, digits: &[u8], end: u8) -> bool {
        let Some((channel, values)) = self.arguments(channel, digits, b"11", end == b'Z') else { return false };
        for (side, value) in [LOFF_SENSP, LOFF_SENSN].into_iter().zip(values) {
            self.chips[channel / 8].set_bit(side, channel % 8, value == 1);
        }
        self.answer(&format!("Success: Lead off set for {}", channel + 1));
        true
    }

    fn connect_test(&mut self, key: u8) {
        let wave = place(b"-=p[]", key).map(|at| [0xD0, 0xD1, 0xD7, 0xD4, 0xD5][at]);
        for chip in &mut self.chips {
            chip.values[CONFIG2] = wave.unwrap_or(chip.values[CONFIG2]);
            let input = if wave.is_some() { 5 } else { 1 };
            chip.values[CH1SET..][..8].iter_mut().for_each(|setting| *setting = *setting & 0xF8 | input);
        }
        if !self.options.is_old {
            self.answer("Success: Configured internal test signal.");
        }
    }
}

#[cfg(test)]
mod tests {
    use lazo_sdk::{SettingValue, json};

    use super::*;
    use crate::{CytonOptions, Scene};

    #[test]
    fn it_answers_late_strictly_and_never_while_streaming() {
        let (scene, garbage) = (Scene::parse(&json!({})).unwrap(), Vec::new());
        let mut board = Cyton::new(CytonOptions {
            is_old: false,
            reboot: None,
            scene,
            has_daisy: false,
            is_streaming: false,
            is_off: false,
            burst: 1,
            garbage,
        });
        let mut send = |bytes: &[u8], millis| board.exchange(bytes, Time::from_millis(millis));
        assert_eq!(send(b"v", 0), b"");
        assert!(send(b"", 900).ends_with(b"Firmware: v3.1.2\n$$$"));
        assert_eq!(send(b"x3040110X", 901), b"Success: Channel set for 3$$$");
        for faulty in [b"x3070110X", b"xQ060110X", b"x3060110Y"] {
            assert!(send(faulty, 902).starts_with(b"Failure"));
        }
        assert_eq!(send(b"x30", 903), b"");
        assert!(send(b"", 2000).starts_with(b"Timeout"));
        assert_eq!(send(b"b", 2000), b"");
        assert_eq!(send(b"x3060110X", 2041).len(), 10 * 33);
        assert_eq!(send(b"s", 2046)[..2], [0xA0, 0], "a change to a channel restarts the counter");
    }
}
