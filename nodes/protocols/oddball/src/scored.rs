//! Trials with scores from a classifier that never saw them, and the blocks that they make.

use lazo_learn::auc;
use lazo_sdk::Time;

use crate::clean::Trial;

#[derive(Clone, Copy)]
pub(crate) struct Score {
    pub(crate) time: Time,
    pub(crate) block: usize,
    pub(crate) is_target: bool,
    pub(crate) value: f64,
    /// The mean square of its good channels.
    pub(crate) power: f64,
}

impl Score {
    pub(crate) fn of(trial: &Trial, value: f64) -> Self {
        Self { time: trial.time, block: trial.block, is_target: trial.is_target, value, power: trial.power }
    }
}

/// A target's score, and those of the other stimuli that it is picked from.
#[derive(Clone)]
pub(crate) struct Lineup {
    pub(crate) target: Score,
    pub(crate) others: Vec<f64>,
}

impl Lineup {
    pub(crate) fn is_hit(&self) -> bool {
        self.others.iter().all(|other| *other < self.target.value)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Scored {
    pub(crate) scores: Vec<Score>,
    pub(crate) lineups: Vec<Lineup>,
    /// The part that these are of all trials that were cross-validated together, and 0 for a stored model.
    pub(crate) share: f64,
}

impl Scored {
    /// From the scores of one classifier, in order of time. Each target meets the other stimuli of its own block, and
    /// then those nearest in time, so that chance is the same whatever was rejected and whatever the share of targets.
    pub(crate) fn new(scores: Vec<Score>, standards: usize) -> Self {
        let others: Vec<_> = scores.iter().filter(|score| !score.is_target).collect();
        let line_up = |target: &Score| {
            let place = others.partition_point(|other| other.time < target.time);
            let mut near = others[place.saturating_sub(standards)..others.len().min(place + standards)].to_vec();
            near.sort_by_key(|other| (other.block != target.block, (other.time - target.time).nanos().abs()));
            Some(Lineup { target: *target, others: near.get(..standards)?.iter().map(|other| other.value).collect() })
        };
        Self {
            lineups: scores.iter().filter(|score| score.is_target).filter_map(line_up).collect(),
            scores,
            share: 0.0,
        }
    }

    pub(crate) fn within(&self, from: Time, to: Time) -> Self {
        let is_inside = |score: &Score| (from..=to).contains(&score.time);
        let lineups = self.lineups.iter().filter(|lineup| is_inside(&lineup.target)).cloned().collect();
        let scores = Vec::from_iter(self.scores.iter().copied().filter(is_inside));
        Self { share: self.share * scores.len() as f64 / self.scores.len() as f64, scores, lineups }
    }

    pub(crate) fn values(&self) -> Vec<f64> {
        self.scores.iter().map(|score| score.value).collect()
    }

    pub(crate) fn classes(&self) -> Vec<bool> {
        self.scores.iter().map(|score| score.is_target).collect()
    }

    pub(crate) fn auc(&self) -> f64 {
        auc(&self.values(), &self.classes())
    }

    pub(crate) fn hits(&self) -> usize {
        self.lineups.iter().filter(|lineup| lineup.is_hit()).count()
    }

    /// NaN if there is no lineup.
    pub(crate) fn accuracy(&self) -> f64 {
        self.hits() as f64 / self.lineups.len() as f64
    }
}
