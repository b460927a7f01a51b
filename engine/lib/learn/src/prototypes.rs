//! Three classifiers that compare an example with what is typical of each class.

use lazo_dsp::dot;
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64;
use serde::{Deserialize, Serialize};

use crate::Examples;
use crate::algebra::{Scaler, mean_row, squared_distance};

const MOST_CLUSTERS: usize = 3;
const EXAMPLES_A_CLUSTER: usize = 10;
const CLUSTERING_STEPS: usize = 20;
const CLUSTERING_STARTS: usize = 4;

/// A bank of one template a class; the better correlated wins.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Correlation {
    scaler: Scaler,
    templates: [Vec<f64>; 2],
}

impl Correlation {
    pub(crate) fn fit(examples: &Examples) -> Self {
        // Centred between the classes, so that the commoner one has no advantage.
        let means = mean_row(&examples.by_class().map(|rows| mean_row(&rows)));
        let scaler = Scaler { means, ..Scaler::fit(examples.rows) };
        Self { templates: scaler.by_class(examples).map(|rows| mean_row(&rows)), scaler }
    }

    pub(crate) fn score(&self, row: &[f64]) -> f64 {
        let row = self.scaler.apply(row);
        let correlation = |template: &[f64]| {
            dot(&row, template) / (dot(&row, &row) * dot(template, template)).sqrt().max(f64::MIN_POSITIVE)
        };
        correlation(&self.templates[1]) - correlation(&self.templates[0])
    }

    pub(crate) fn fits(&self, features: usize) -> bool {
        self.scaler.fits(features) && self.templates.iter().all(|template| template.len() == features)
    }
}

/// k-means within each class; the class with the nearest centre wins.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Clustering {
    scaler: Scaler,
    centres: [Vec<Vec<f64>>; 2],
}

/// The squared distance to the nearest centre, and which that is.
fn nearest(centres: &[Vec<f64>], row: &[f64]) -> (f64, usize) {
    let distances = centres.iter().enumerate().map(|(at, centre)| (squared_distance(centre, row), at));
    distances.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((f64::INFINITY, 0))
}

fn k_means(rows: &[Vec<f64>], clusters: usize, rng: &mut Pcg64) -> Vec<Vec<f64>> {
    let mut centres: Vec<_> = rows.choose_multiple(rng, clusters).cloned().collect();
    for _ in 0..CLUSTERING_STEPS {
        let mut members = vec![Vec::new(); centres.len()];
        rows.iter().for_each(|row| members[nearest(&centres, row).1].push(row));
        let moved: Vec<_> = members.iter().filter(|rows| !rows.is_empty()).map(|rows| mean_row(rows)).collect();
        if std::mem::replace(&mut centres, moved) == centres {
            break;
        }
    }
    centres
}

impl Clustering {
    pub(crate) fn fit(examples: &Examples, seed: u64) -> Self {
        let (scaler, mut rng) = (Scaler::fit(examples.rows), Pcg64::seed_from_u64(seed));
        let classes = scaler.by_class(examples);
        let clusters = (classes[0].len().min(classes[1].len()) / EXAMPLES_A_CLUSTER).clamp(1, MOST_CLUSTERS);
        let centres = classes.map(|rows| {
            let starts = (0..CLUSTERING_STARTS).map(|_| k_means(&rows, clusters, &mut rng));
            let judged = starts.map(|centres| (rows.iter().map(|row| nearest(&centres, row).0).sum::<f64>(), centres));
            judged.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1
        });
        Self { scaler, centres }
    }

    pub(crate) fn score(&self, row: &[f64]) -> f64 {
        let row = self.scaler.apply(row);
        nearest(&self.centres[0], &row).0.sqrt() - nearest(&self.centres[1], &row).0.sqrt()
    }

    pub(crate) fn fits(&self, features: usize) -> bool {
        let fit =
            |centres: &Vec<Vec<f64>>| !centres.is_empty() && centres.iter().all(|centre| centre.len() == features);
        self.scaler.fits(features) && self.centres.iter().all(fit)
    }
}

/// One fuzzy rule a class: "each feature is about its class's mean", with Gaussian memberships joined by their
/// geometric mean. The score is the difference of the two rules' strengths over their sum.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Fuzzy {
    memberships: [Scaler; 2],
}

impl Fuzzy {
    pub(crate) fn fit(examples: &Examples) -> Self {
        let mut memberships = examples.by_class().map(|rows| Scaler::fit(&rows));
        // With a width of its own, the more scattered class would claim every example.
        let [no, yes] = &mut memberships;
        for (no, yes) in no.deviations.iter_mut().zip(&mut yes.deviations) {
            *no = no.hypot(*yes) / 2_f64.sqrt();
            *yes = *no;
        }
        Self { memberships }
    }

    pub(crate) fn score(&self, row: &[f64]) -> f64 {
        let [no, yes] = self.memberships.each_ref().map(|membership| {
            let distances = membership.apply(row);
            -0.5 * dot(&distances, &distances) / row.len() as f64
        });
        ((yes - no) / 2.0).tanh()
    }

    pub(crate) fn fits(&self, features: usize) -> bool {
        self.memberships.iter().all(|membership| membership.fits(features))
    }
}
