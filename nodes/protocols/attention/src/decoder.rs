//! From one trial to how much it resembles each class.

use lazo_dsp::Complex64;
use lazo_learn::{Classifier, Estimator, Examples, HeldOut, Learner, Method, Splitter};
use lazo_sdk::prelude::*;
use serde::{Deserialize, Serialize};

use crate::contrast::{Example, Whitened};
use lazo_modulation::DftTrial;

const FOLDS: usize = 5;

#[derive(Clone, Serialize, Deserialize)]
struct Template {
    /// Real and imaginary weights for each rate and channel. Over the classes they add up to zero, so what all
    /// classes share cancels.
    weights: Vec<[f64; 2]>,
    /// Makes the highest correlation that of the nearest template.
    offset: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Decoder {
    templates: Vec<Template>,
    /// Each class against the rest, if a classifier was asked for.
    classifiers: Vec<Classifier>,
}

/// How one trial resembles one class.
#[derive(Clone, Copy)]
pub(crate) struct Likeness {
    /// With the class's template. A response lies along the real axis.
    pub(crate) correlation: Complex64,
    /// Of the real part, from this trial's own side bands.
    pub(crate) variance: f64,
    /// The highest is the classifier's choice.
    pub(crate) score: f64,
}

/// What a decoder achieves on trials that it was not fitted to.
pub(crate) struct Accuracy {
    pub(crate) right: usize,
    pub(crate) trials: usize,
    /// The mean correlation of a trial with its own template, in standard deviations of noise.
    pub(crate) separation: f64,
}

fn features(trial: &DftTrial) -> Vec<f64> {
    [trial.coefficients(), trial.extra.clone()].concat()
}

pub(crate) fn highest(values: impl Iterator<Item = f64>) -> usize {
    values.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(at, _)| at)
}

/// How templates are made.
pub(crate) struct Recipe {
    pub(crate) classes: usize,
    /// Of the classifier beside them, if any.
    pub(crate) methods: Vec<Method>,
    pub(crate) seed: u64,
}

impl Estimator<Example> for Recipe {
    type Class = usize;
    type Fitted = Decoder;
    type Score = Vec<Likeness>;

    fn learner<'a>(&'a self, trials: Vec<&'a Example>) -> Learner<'a, usize, Decoder> {
        Box::new(move |classes| {
            let relabel = |(one, class): (&&Example, &usize)| Example { class: *class, ..(*one).clone() };
            let examples = Vec::from_iter(trials.iter().zip(classes).map(relabel));
            Decoder::fit(&Vec::from_iter(&examples), self.classes, &self.methods, self.seed).map(Some)
        })
    }

    fn scores(decoder: &Decoder, trials: &[&Example]) -> Vec<Vec<Likeness>> {
        trials.iter().map(|example| decoder.read(&example.trial)).collect()
    }
}

impl Recipe {
    /// Each class is dealt out over the folds, since there are few trials.
    pub(crate) fn held_out(&self, examples: &[&Example]) -> Result<Accuracy> {
        let classes = Vec::from_iter(examples.iter().map(|example| example.class));
        let splitter = Splitter { trials: examples.iter().map(|one| (one.trial.time, 1)).collect(), span: Time::ZERO };
        let folds =
            splitter.folds(FOLDS, |at| classes[..at].iter().filter(|class| **class == classes[at]).count() % FOLDS);
        let (held_out, mut right, mut sum) = (HeldOut::new(self, examples.iter().copied(), folds), 0, 0.0);
        for (at, likeness) in held_out.scores(&classes)?.into_iter().flatten().flatten() {
            right += usize::from(highest(likeness.iter().map(|one| one.score)) == classes[at]);
            sum += likeness[classes[at]].correlation.re / likeness[classes[at]].variance.sqrt();
        }
        Ok(Accuracy { right, trials: examples.len(), separation: sum / examples.len() as f64 })
    }
}

impl Decoder {
    pub(crate) fn fit(examples: &[&Example], class_count: usize, methods: &[Method], seed: u64) -> Result<Self> {
        let whitened = Whitened::new(examples, class_count).ok_or_else(|| Error::new("a class has no usable trial"))?;
        let means = whitened.means();
        let middle = |at: usize| means.iter().map(|mean| mean[at]).sum::<Complex64>() / class_count as f64;
        let template = |mean: &Vec<Complex64>| {
            let apart: Vec<Complex64> = mean.iter().enumerate().map(|(at, x)| x - middle(at)).collect();
            let offset = apart.iter().enumerate().map(|(at, x)| -(x.conj() * (middle(at) + x / 2.0)).re).sum();
            Template { weights: whitened.filter(&apart).iter().map(|x| [x.re, x.im]).collect(), offset }
        };
        let rows: Vec<Vec<f64>> = examples.iter().map(|example| features(&example.trial)).collect();
        let rows: Vec<&[f64]> = rows.iter().map(Vec::as_slice).collect();
        let classifier = |class: usize| {
            let classes: Vec<bool> = examples.iter().map(|example| example.class == class).collect();
            Classifier::fit(methods, &Examples { rows: &rows, classes: &classes, channels: 1 }, seed)
        };
        let classifiers =
            if methods.is_empty() { Vec::new() } else { (0..class_count).map(classifier).collect::<Result<_>>()? };
        Ok(Self { templates: means.iter().map(template).collect(), classifiers })
    }

    /// Whether a decoder from a file fits trials with this many classes, coefficients and other features.
    pub(crate) fn fits(&self, classes: usize, coefficients: usize, extra: usize) -> bool {
        self.templates.len() == classes
            && self.templates.iter().all(|template| template.weights.len() == coefficients)
            && [0, classes].contains(&self.classifiers.len())
            && self.classifiers.iter().all(|classifier| classifier.fits(2 * coefficients + extra))
    }

    pub(crate) fn has_classifier(&self) -> bool {
        !self.classifiers.is_empty()
    }

    /// Whether the templates give a channel any weight. They give none to one that training went without.
    pub(crate) fn uses(&self, channel: usize, channels: usize) -> bool {
        let mut weights =
            self.templates.iter().flat_map(|template| template.weights.iter().skip(channel).step_by(channels));
        weights.any(|weight| *weight != [0.0; 2])
    }

    /// The first template's weights, for each band and channel.
    pub(crate) fn weights(&self) -> Vec<Complex64> {
        self.templates[0].weights.iter().map(|[real, imaginary]| Complex64::new(*real, *imaginary)).collect()
    }

    /// The templates alone, for trials that lack some of a classifier's features.
    pub(crate) fn without_classifier(&self) -> Self {
        Self { templates: self.templates.clone(), classifiers: Vec::new() }
    }

    /// By class.
    pub(crate) fn read(&self, trial: &DftTrial) -> Vec<Likeness> {
        let row = features(trial);
        let likeness = |(class, template): (usize, &Template)| {
            let (mut correlation, mut variance) = (Complex64::default(), 0.0);
            for (band, weights) in trial.bands.iter().zip(template.weights.chunks(trial.bands[0].centre.len())) {
                let project = |bin: &[Complex64]| -> Complex64 {
                    bin.iter().zip(weights).map(|(x, [real, imaginary])| x * Complex64::new(*real, -imaginary)).sum()
                };
                correlation += project(&band.centre);
                variance += band.sides.iter().map(|bin| project(bin).norm_sqr()).sum::<f64>()
                    / (2 * band.sides.len().max(1)) as f64;
            }
            let score =
                self.classifiers.get(class).map_or(correlation.re + template.offset, |learnt| learnt.score(&row));
            Likeness { correlation, variance, score }
        };
        self.templates.iter().enumerate().map(likeness).collect()
    }
}
