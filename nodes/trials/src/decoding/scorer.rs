//! Scores matrices with a stored model, also when some of its channels are lost. It does not allocate once it is made.

use lazo_kit::label_matches;
use lazo_learn::{Evoked, has_enough, log_power};
use lazo_sdk::prelude::*;

use super::model::Model;

pub(super) struct Scorer {
    pub(super) model: Model,
    /// Where no evoked response can show the sign, epochs that bear a class's label do; and whether any has come.
    pub(super) known: Option<(Evoked, bool)>,
    unpaired: [Option<f64>; 2],
    /// The row of each of the model's channels.
    places: Vec<Option<usize>>,
    /// By the model's channel, in the last matrix that had a score.
    pub(super) is_lost: Vec<bool>,
    /// The filters for the channels that are left, each with the power that it cannot see.
    filters: Vec<(Vec<f64>, f64)>,
    precision: Vec<f64>,
    mixture: Vec<f64>,
    features: Vec<f64>,
}

impl Scorer {
    pub(super) fn new(model: Model, places: Vec<Option<usize>>, columns: usize) -> Self {
        let filters: Vec<_> = model.learnt.pipeline.filters.iter().map(|filter| (filter.clone(), 0.0)).collect();
        Self {
            is_lost: vec![false; places.len()],
            precision: model.learnt.usual.clone(),
            mixture: vec![0.0; columns],
            features: vec![0.0; if filters.is_empty() { model.learnt.usual.len() } else { filters.len() }],
            known: None,
            unpaired: [None; 2],
            model,
            places,
            filters,
        }
    }

    /// Replaces each lost channel by its regression on the others, one after another, in the filters themselves.
    fn refit_filters(&mut self) {
        let (channels, precision) = (self.places.len(), &mut self.precision);
        precision.copy_from_slice(&self.model.learnt.usual);
        for ((filter, unseen), trained) in self.filters.iter_mut().zip(&self.model.learnt.pipeline.filters) {
            filter.copy_from_slice(trained);
            *unseen = 0.0;
        }
        for lost in (0..channels).filter(|at| self.is_lost[*at]) {
            let (row, pivot) = (lost * channels, precision[lost * channels + lost]);
            for (filter, unseen) in &mut self.filters {
                let weight = filter[lost];
                *unseen += weight * weight / pivot;
                filter.iter_mut().zip(&precision[row..]).for_each(|(own, link)| *own -= weight * link / pivot);
            }
            for other in (0..channels).filter(|at| *at != lost).map(|at| at * channels) {
                let share = precision[other + lost] / pivot;
                (0..channels).for_each(|at| precision[other + at] -= share * precision[row + at]);
            }
        }
    }

    /// The score, or what is wrong: too many channels are lost, or the polarity is not yet known to be the training's.
    pub(super) fn score(&mut self, matrix: &Event) -> std::result::Result<f64, Flags> {
        let damage = self.places.iter().map(|place| place.map_or(Flags::GAP, |row| matrix.flags_of(row)));
        if !has_enough(damage.clone().filter(|flags| flags.is_empty()).count(), self.places.len()) {
            return Err(damage.collect());
        }
        let mut has_changed = false;
        for (is_lost, flags) in self.is_lost.iter_mut().zip(damage) {
            has_changed |= std::mem::replace(is_lost, !flags.is_empty()) != *is_lost;
        }
        if has_changed && !self.filters.is_empty() {
            self.refit_filters();
        }
        let columns = self.mixture.len();
        let rows = self.places.iter().enumerate().filter(|(channel, _)| !self.is_lost[*channel]);
        let rows = rows.filter_map(|(channel, row)| Some((channel, &matrix.data[(*row)? * columns..][..columns])));
        if let Some(evoked) = &mut self.model.evoked {
            evoked.add(rows.clone().map(|(channel, row)| (channel * columns, row)));
            evoked.is_confirmed().then_some(()).ok_or(Flags::REJECTED)?;
        }
        if self.filters.is_empty() {
            self.features.copy_from_slice(&self.model.learnt.usual);
            rows.clone().for_each(|(channel, row)| self.features[channel * columns..][..columns].copy_from_slice(row));
        }
        for (feature, (filter, unseen)) in self.features.iter_mut().zip(&self.filters) {
            self.mixture.fill(0.0);
            for (channel, row) in rows.clone() {
                self.mixture.iter_mut().zip(row).for_each(|(sum, value)| *sum += filter[channel] * value);
            }
            *feature = log_power(&self.mixture, *unseen);
        }
        let score = self.model.learnt.pipeline.score(&self.features);
        let Some((known, has_labels)) = &mut self.known else { return Ok(score) };
        // Only earlier epochs decide, so that the scores that are given are not chosen for being right.
        let is_confirmed = known.is_confirmed();
        if let Some(class) = self.model.learnt.classes.iter().position(|class| label_matches(matrix.label, class)) {
            (self.unpaired[class], *has_labels) = (Some(score), true);
        }
        // In pairs, since a class that evokes nothing keeps its score when the sign is reversed.
        if let [Some(first), Some(second)] = self.unpaired {
            known.add([(0, &[(second - first) / 2.0][..])]);
            self.unpaired = [None; 2];
        }
        if is_confirmed || !*has_labels { Ok(score) } else { Err(Flags::REJECTED) }
    }
}
