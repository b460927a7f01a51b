//! The inputs that training and deciding share: requests for a trial, and each trial's features.

use std::collections::VecDeque;

use lazo_kit::label_matches;
use lazo_sdk::prelude::*;

use lazo_modulation::{BinLayout, DftTrial};

/// Matrices wait for their trial's others no longer than this many trials.
const MOST_WAITING: usize = 8;

pub(crate) enum Arrival {
    Request,
    DftTrial(DftTrial),
}

pub(crate) struct Intake {
    pub(crate) layout: BinLayout,
    /// Each row of the other features, with its length.
    pub(crate) features: Vec<(String, usize)>,
    requests: Vec<In<Events>>,
    request_label: String,
    /// The bins, and after them the other features.
    matrices: Vec<In<Matrices>>,
    waiting: Vec<VecDeque<OwnedEvent>>,
}

impl Intake {
    pub(crate) fn ports(description: Description) -> Description {
        description
            .input(Port::matrices("bins", "The `bins` of a `lock-in`."))
            .input(Port::events("requests", "Events that ask for the next trial.").optional().many())
            .input(Port::matrices("features", "More features for a classifier, one matrix a trial.").optional().many())
    }

    pub(crate) fn new(setup: &Setup, request_label: &str) -> Result<Self> {
        let (bins, layout) = BinLayout::input(setup)?;
        let (others, formats): (Vec<_>, Vec<_>) = setup.inputs::<Matrices>("features").into_iter().unzip();
        let rows =
            formats.iter().flat_map(|format| format.rows.iter().map(|row| (row.label.clone(), format.columns.len)));
        Ok(Self {
            layout,
            features: rows.collect(),
            requests: setup.inputs::<Events>("requests").into_iter().map(|(input, _)| input).collect(),
            request_label: request_label.into(),
            waiting: vec![VecDeque::new(); 1 + others.len()],
            matrices: [bins].into_iter().chain(others).collect(),
        })
    }

    /// What arrived in this cycle, in order, each with when it became known.
    pub(crate) fn arrivals(&mut self, io: &Io) -> Vec<(Time, Arrival)> {
        let mut arrivals = Vec::new();
        for (input, event) in io.merged(&self.matrices) {
            let waiting = &mut self.waiting[input];
            if input == 0 && self.matrices.len() > 1 && !self.layout.read(&event).complete {
                continue;
            }
            waiting.push_back(event.into());
            waiting.drain(..waiting.len().saturating_sub(MOST_WAITING));
            let place = |waiting: &VecDeque<OwnedEvent>| waiting.iter().position(|other| other.time == event.time);
            if let Some(places) = self.waiting.iter().map(place).collect::<Option<Vec<_>>>() {
                let parts: Vec<_> =
                    self.waiting.iter_mut().zip(places).filter_map(|(all, at)| all.remove(at)).collect();
                let extra = parts[1..].iter().flat_map(|part| part.data.iter().copied()).collect();
                let trial = DftTrial { extra, ..self.layout.read(&parts[0].as_event()) };
                arrivals.push((event.known, Arrival::DftTrial(trial)));
            }
        }
        let requests = io.merged(&self.requests).filter(|(_, event)| label_matches(event.label, &self.request_label));
        arrivals.extend(requests.map(|(_, event)| (event.known, Arrival::Request)));
        arrivals.sort_by_key(|(known, _)| *known);
        arrivals
    }
}
