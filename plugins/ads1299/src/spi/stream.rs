//! Takes the chips' frames to the inlet.

use lazo_sdk::inlet::Feeder;
use lazo_sdk::{Flags, Host, Result, Results, Time, Value, json, results};

use super::bus::Edge;
use super::driver::Driver;
use super::registers::Current;
use crate::impedance::{Meter, Path};

pub(super) fn measure_impedance(driver: &mut Driver, host: &Host) -> Result<Value> {
    driver.start(Current::Alternating)?;
    let (montage, mut first) = (driver.plan.montage.clone(), None);
    let mut meter = Meter::new(&montage, Path { chip_hertz: driver.plan.rate().hz(), averaged: 1, series_ohms: 0.0 });
    while driver
        .read()?
        .is_none_or(|edge| meter.add(edge.count - *first.get_or_insert(edge.count), &driver.frame.codes))
    {}
    Ok(meter.report(host))
}

pub(super) struct Stream {
    driver: Driver,
    values: Vec<f64>,
    flags: Vec<Flags>,
    last: Option<Edge>,
    /// By channel.
    frames_off: Vec<u64>,
}

impl Stream {
    pub(super) fn begin(mut driver: Driver) -> Result<Self> {
        driver.start(if driver.plan.watches_leads { Current::Direct } else { Current::None })?;
        let count = driver.plan.montage.channels.len();
        Ok(Self {
            driver,
            values: vec![0.0; count],
            flags: Vec::with_capacity(count),
            last: None,
            frames_off: vec![0; count],
        })
    }

    /// Reads a millisecond of frames, or one, and gives the time at which it was done.
    pub(super) fn step(&mut self, feeder: &mut Feeder) -> Result<Time> {
        for _ in 0..self.driver.plan.rate().index_at(Time::from_millis(1)) {
            let Some(edge) = self.driver.read()? else { break };
            let Driver { plan, frame, .. } = &mut self.driver;
            plan.montage.scale(&frame.codes, &mut self.values);
            self.flags.clear();
            self.flags.extend(plan.montage.flags(&frame.codes));
            for (at, _) in frame.are_off.iter().enumerate().filter(|(_, is_off)| **is_off) {
                self.frames_off[at] += 1;
                self.flags[at] |= Flags::LEAD_OFF;
                if plan.montage.wanted[at] && self.frames_off[at] == 1 {
                    feeder.warn(&format!("the electrode of {} is off", plan.montage.channels[at].label));
                }
            }
            feeder.lose(self.last.replace(edge).map_or(0, |last| edge.count - last.count - 1));
            feeder.push(&self.values, &self.flags);
            plan.triggers.update(edge.count, frame.pins, feeder);
        }
        let now = self.driver.bus.now();
        feeder.publish_stamped(self.last.map_or(now, |edge| edge.time), now);
        Ok(now)
    }

    pub(super) fn end(mut self, feeder: &Feeder) -> Results {
        if let Err(error) = self.driver.verify() {
            feeder.warn(&format!("a chip lost its settings during the run, so its values may be wrong: {error}"));
        }
        let plan = &self.driver.plan;
        let mut results = results! {"damaged_frames": self.driver.damaged};
        if plan.watches_leads {
            let seconds = self.frames_off.iter().map(|frames| json!(plan.rate().time_of(*frames).secs()));
            let labels = plan.montage.channels.iter().map(|channel| channel.label.clone());
            results.insert("lead_off_seconds".into(), labels.zip(seconds).collect());
        }
        results
    }
}
