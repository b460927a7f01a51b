//! The part of a run in which something is measured once, to be kept.

use lazo_sdk::prelude::*;

use crate::{Pause, label_matches};

/// The first stretch of the run, or the names of phases.
pub type BaselineSetting = Either<Time, Vec<String>>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BaselineStage {
    Waiting,
    Measuring,
    Over,
}

pub struct Baseline {
    /// When a baseline that is given as a time ends.
    end: Time,
    /// Each phase, and whether it has begun. Only its first turn counts.
    names: Vec<(String, bool)>,
    phases: Option<In<Events>>,
    stage: BaselineStage,
    pause: Pause,
}

impl Baseline {
    /// Phases come from the input `phases`. Without a setting the baseline never ends.
    pub fn new(setting: Option<BaselineSetting>, setup: &mut Setup) -> Result<Self> {
        let pause = Pause::default();
        let timed = |end| Self { end, names: Vec::new(), phases: None, stage: BaselineStage::Measuring, pause };
        match (setting, setup.optional_input::<Events>("phases")) {
            (None, _) => Ok(timed(Time::MAX)),
            (Some(Either::First(end)), _) => Ok(timed(end)),
            (Some(Either::Second(names)), Some((phases, _))) if !names.is_empty() => {
                setup.expect_labels("phases", "baseline", &names);
                let names = names.into_iter().map(|name| (name, false)).collect();
                Ok(Self { names, phases: Some(phases), stage: BaselineStage::Waiting, ..timed(Time::MAX) })
            }
            _ => Err(Error::new("a baseline is a time such as `30s`, or phases that come in at `phases`")
                .help("give the time with its unit, or connect a sequence's `phases`")
                .at("baseline")),
        }
    }

    pub fn is_over(&self) -> bool {
        self.stage == BaselineStage::Over
    }

    /// Warns if the run closes with a baseline that has not ended.
    pub fn check_at_close(&self, io: &mut Io) {
        if io.cycle().is_last && !self.is_over() && (self.phases.is_some() || self.end < Time::MAX) {
            io.warn(format_args!("the run ended before the baseline had; check the setting `baseline`"));
        }
    }

    /// Cuts the cycle where the stage changes, and gives each piece's start, end and stage.
    pub fn pieces<'s, 'a: 's>(
        &'s mut self,
        io: &Io<'a>,
    ) -> impl Iterator<Item = (Time, Time, BaselineStage)> + use<'s, 'a> {
        let cycle = io.cycle();
        let mut events = self.phases.map(|phases| io.read(phases)).into_iter().flat_map(Events::iter);
        let mut next_start = Some(cycle.start);
        std::iter::from_fn(move || {
            let start = next_start?;
            let stage = if self.pause.is_on && !self.is_over() { BaselineStage::Waiting } else { self.stage };
            next_start = match events.next() {
                Some(event) => {
                    self.hear(event.label);
                    Some(event.known)
                }
                None if self.end < cycle.end && !self.is_over() => {
                    self.stage = BaselineStage::Over;
                    Some(self.end)
                }
                None => None,
            };
            Some((start, next_start.unwrap_or(cycle.end), stage))
        })
    }

    fn hear(&mut self, label: &str) {
        if self.pause.takes(label) {
            return;
        }
        if let Some((_, has_begun)) = self.names.iter_mut().find(|(name, begun)| !begun && label_matches(label, name)) {
            (*has_begun, self.stage) = (true, BaselineStage::Measuring);
        } else if self.names.iter().all(|(_, has_begun)| *has_begun) {
            self.stage = BaselineStage::Over;
        } else {
            self.stage = BaselineStage::Waiting;
        }
    }
}
