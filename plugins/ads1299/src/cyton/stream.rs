//! Takes a streaming board's frames to the inlet.

use lazo_inlet::Feeder;
use lazo_sdk::{Error, Result, Results, Time, json};

use super::aux_bytes::Mark;
use super::dongle::Dongle;
use super::frames::Frames;
use super::plan::Plan;

const FIRST_FRAME: Time = Time::from_millis(5000);

pub(super) struct Stream {
    dongle: Dongle,
    plan: Plan,
    frames: Frames,
    values: Vec<f64>,
    began: Time,
    last_index: Option<u64>,
    told_of_misfits: bool,
}

impl Stream {
    pub(super) fn begin(mut dongle: Dongle, plan: Plan) -> Result<Self> {
        dongle.0.send(b"b")?;
        let (frames, began) = (Frames::new(plan.has_daisy), dongle.0.now());
        let values = vec![0.0; plan.montage.channels.len() + plan.aux.channels.len()];
        Ok(Self { dongle, plan, frames, values, began, last_index: None, told_of_misfits: false })
    }

    /// Reads once, and gives the time at which that returned.
    pub(super) fn step(&mut self, feeder: &mut Feeder) -> Result<Time> {
        let (bytes, arrived) = (self.dongle.0.receive()?, self.dongle.0.now());
        let Plan { montage, aux, .. } = &mut self.plan;
        self.frames.parser.feed(&bytes);
        while let Some(frame) = self.frames.next() {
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
        if aux.misfits > 0 && !std::mem::replace(&mut self.told_of_misfits, true) {
            feeder.warn("the board's auxiliary bytes are not of the kind asked for, so they give no values or markers");
        }
        if self.last_index.is_none() && arrived - self.began > FIRST_FRAME {
            return Err(Error::new(format!("the board sent no packet in {FIRST_FRAME}")).help("switch it off and on"));
        }
        Ok(arrived)
    }

    pub(super) fn results(&self) -> Results {
        Results::from_iter([("stray_bytes".into(), json!(self.frames.parser.stray_bytes))])
    }
}
