//! Takes a streaming board's frames to the inlet.

use lazo_sdk::inlet::Feeder;
use lazo_sdk::{Error, Result, Results, Time};

use super::aux_bytes::Mark;
use super::dongle::Dongle;
use super::frames::Frames;
use super::handshake::set_up;
use super::plan::Plan;

const FIRST_FRAME: Time = Time::from_millis(5000);
/// After this long without a byte, the board is asked a question that only an idle one answers.
const SILENCE: Time = Time::from_millis(1500);
/// A board that says nothing but text for this long is idle.
const IDLE: Time = Time::from_millis(750);

pub(super) struct Stream {
    dongle: Dongle,
    plan: Plan,
    frames: Frames,
    values: Vec<f64>,
    began: Time,
    last_index: Option<u64>,
    told_of_misfits: bool,
    /// When a frame last came or the board was last asked.
    heard: Time,
    /// What has come since the last frame, if it is short, and when a reply ended in it.
    reply: (Vec<u8>, Option<Time>),
    /// The frames from before the board's last start, and whether none has come since.
    earlier: u64,
    is_resuming: bool,
    reboots: u64,
}

impl Stream {
    pub(super) fn begin(mut dongle: Dongle, plan: Plan) -> Result<Self> {
        dongle.0.send(b"b")?;
        let (frames, began) = (Frames::new(plan.has_daisy), dongle.0.now());
        let values = vec![0.0; plan.montage.channels.len() + plan.aux.channels.len()];
        Ok(Self {
            dongle,
            plan,
            frames,
            values,
            began,
            last_index: None,
            told_of_misfits: false,
            heard: began,
            reply: (Vec::new(), None),
            earlier: 0,
            is_resuming: false,
            reboots: 0,
        })
    }

    /// Reads once, and gives the time at which that returned.
    pub(super) fn step(&mut self, feeder: &mut Feeder) -> Result<Time> {
        let (bytes, arrived) = (self.dongle.0.receive()?, self.dongle.0.now());
        self.frames.parser.feed(&bytes);
        let frames: Vec<_> = std::iter::from_fn(|| self.frames.next()).collect();
        let count = frames.len();
        for (nth, mut frame) in frames.into_iter().enumerate() {
            frame.index += self.earlier;
            if std::mem::take(&mut self.is_resuming) {
                let hertz = if self.plan.has_daisy { 125.0 } else { 250.0 };
                feeder.resume(arrived - Time::from_secs((count - 1 - nth) as f64 / hertz));
                self.last_index = None;
            }
            let Plan { montage, aux, .. } = &mut self.plan;
            let markers: Vec<_> = frame.packets.iter().filter_map(|packet| aux.take(packet)).collect();
            let (voltages, others) = self.values.split_at_mut(frame.codes.len());
            montage.scale(&frame.codes, voltages);
            let flags: Vec<_> = montage.flags(&frame.codes).collect();
            others.copy_from_slice(&aux.values[..aux.channels.len()]);
            feeder.lose(self.last_index.replace(frame.index).map_or(0, |last| frame.index - last - 1));
            feeder.push(&self.values, &flags);
            for mark in markers {
                match mark {
                    Mark::Code(code) => feeder.trigger(0, code.to_string()),
                    Mark::Pins(levels) => aux.triggers.update(frame.index, levels, feeder),
                }
            }
        }
        feeder.publish(arrived);
        if count > 0 {
            (self.heard, self.reply) = (arrived, (Vec::new(), None));
        } else if self.last_index.is_some() {
            self.watch_for_reboot(&bytes, arrived, feeder)?;
        }
        if self.plan.aux.misfits > 0 && !std::mem::replace(&mut self.told_of_misfits, true) {
            feeder.warn("the board's auxiliary bytes are not of the kind asked for, so they give no values or markers");
        }
        if self.last_index.is_none() && arrived - self.began > FIRST_FRAME {
            return Err(Error::new(format!("the board sent no packet in {FIRST_FRAME}")).help("switch it off and on"));
        }
        Ok(arrived)
    }

    /// A radio that is out of reach must not be taken for a reboot, since the counter then gives the gap exactly.
    fn watch_for_reboot(&mut self, bytes: &[u8], now: Time, feeder: &mut Feeder) -> Result<()> {
        let (text, ended) = &mut self.reply;
        text.extend(bytes.iter().take(1024_usize.saturating_sub(text.len())));
        let said = String::from_utf8_lossy(text);
        if said.ends_with("$$$") && said.rsplit("$$$").nth(1).is_some_and(|last| !last.contains("Failure")) {
            ended.get_or_insert(now);
        }
        if ended.is_some_and(|ended| now - ended > IDLE) {
            // A board that fails again, as on a weak battery, is tried again later.
            if set_up(&mut self.dongle, &self.plan).is_ok() {
                feeder.warn("the board has rebooted and was set up again; check its battery");
                self.dongle.0.send(b"b")?;
                self.frames.restart();
                (self.earlier, self.is_resuming) = (self.last_index.map_or(0, |last| last + 1), true);
                self.reboots += 1;
            }
            (self.heard, self.reply) = (self.dongle.0.now(), (Vec::new(), None));
        } else if ended.is_none() && now - self.heard > SILENCE {
            self.dongle.0.send(b"D")?;
            (self.heard, self.reply) = (now, (Vec::new(), None));
        }
        Ok(())
    }

    pub(super) fn results(&self) -> Results {
        lazo_sdk::results! {"stray_bytes": self.frames.parser.stray_bytes, "reboots": self.reboots}
    }
}
