//! The evidence for each meaning, from rounds in which every meaning takes every class once.
//!
//! Whatever does not depend on what the classes stand for adds the same to each trial of a round, and cancels:
//! unequal ears, a habit of listening to one side, or an electrical copy of the sound.

use lazo_dsp::Complex64;

use crate::decoder::{Likeness, highest};

/// The trials of a round, each as its likeness to every class. In trial `shift`, meaning `m` takes class `m + shift`.
pub(crate) type Round = Vec<Vec<Likeness>>;

pub(crate) fn class_of(meaning: usize, shift: usize, count: usize) -> usize {
    (meaning + shift) % count
}

/// For each meaning, a z that is standard normal or less if the subject means nothing.
///
/// Noise is the larger of two estimates. Each trial's side bands show a burst of artifacts; the scatter between
/// trials shows a line on the rate itself. The scatter is taken about the mean of all trials, whatever their
/// instructions. A t test's scatter within instructions is more sensitive, but lets a steady line through too often.
pub(crate) fn z_scores(rounds: &[Round]) -> Vec<f64> {
    let count = rounds[0].len();
    let scatter = (0..count).map(|class| scatter(rounds, class)).sum::<f64>() / count as f64;
    let z_score = |meaning: usize| {
        let (mut sum, mut precision) = (0.0, 0.0);
        for round in rounds {
            let parts = || round.iter().enumerate().map(|(shift, trial)| trial[class_of(meaning, shift, count)]);
            // One weight for the whole round, or what is common to its trials would not cancel.
            let variance: f64 = parts().map(|part| part.variance).sum();
            sum += parts().map(|part| part.correlation.re).sum::<f64>() / variance;
            precision += 1.0 / variance;
        }
        let z = sum / (precision * scatter.max(1.0)).sqrt();
        if z.is_finite() && scatter.is_finite() { z } else { 0.0 }
    };
    (0..count).map(z_score).collect()
}

/// The variance between trials, over that which their side bands lead one to expect.
fn scatter(rounds: &[Round], class: usize) -> f64 {
    let all = || rounds.iter().flatten().map(|trial| trial[class]);
    let precision: f64 = all().map(|one| 1.0 / one.variance).sum();
    let mean = all().map(|one| one.correlation / one.variance).sum::<Complex64>() / precision;
    let freedom = 2 * (all().count() - 1);
    all().map(|one| (one.correlation - mean).norm_sqr() / one.variance).sum::<f64>() / freedom as f64
}

/// The probability of the leading meaning, if the subject means one and its z is `expected` on average.
pub(crate) fn certainty(z_scores: &[f64], expected: f64) -> f64 {
    let lead = z_scores.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    1.0 / z_scores.iter().map(|z| (expected * (z - lead)).exp()).sum::<f64>()
}

/// The meaning that the classifier's scores favour.
pub(crate) fn classified(rounds: &[Round]) -> usize {
    let count = rounds[0].len();
    let trials = || rounds.iter().flat_map(|round| round.iter().enumerate());
    highest((0..count).map(|meaning| trials().map(|(shift, trial)| trial[class_of(meaning, shift, count)].score).sum()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::boundary::threshold;
    use lazo_modulation::testing::Noise;

    /// How many of 2,000 questions of 15 rounds get each answer. `trial` gives a correlation and the variance that
    /// the side bands would show, from the round and the shift.
    fn answers(mut trial: impl FnMut(&mut Noise, usize, usize) -> (Complex64, f64)) -> [usize; 2] {
        let (mut noise, needed, mut answers) = (Noise::new(1), threshold(0.005, 4, 15), [0; 2]);
        for _ in 0..2000 {
            let mut rounds: Vec<Round> = Vec::new();
            for round in 0..15 {
                let trials = [0, 1].map(|shift| trial(&mut noise, round, shift));
                let both = |(x, variance): (Complex64, f64)| {
                    [x, -x].map(|correlation| Likeness { correlation, variance, score: 0.0 })
                };
                rounds.push(trials.map(|one| both(one).to_vec()).to_vec());
                if let Some(meaning) = z_scores(&rounds).iter().position(|z| round >= 3 && *z >= needed) {
                    answers[meaning] += 1;
                    break;
                }
            }
        }
        answers
    }

    /// Twenty are 1 %, and 31 is the upper 99 % limit of that count.
    fn assert_rare(answers: [usize; 2]) {
        assert!(answers[0] + answers[1] <= 31, "{answers:?}");
    }

    #[test]
    fn unequal_ears_or_a_favourite_side_give_no_answer() {
        assert_rare(answers(|noise, _, _| (noise.draw() + 5.0, 0.5)));
    }

    #[test]
    fn a_line_that_the_side_bands_miss_gives_no_answer() {
        assert_rare(answers(|noise, _, _| (noise.draw() + Complex64::from_polar(8.0, noise.draw().arg()), 0.5)));
    }

    #[test]
    fn bursts_of_noise_and_a_fading_response_give_no_answer() {
        assert_rare(answers(|noise, round, _| {
            let size = (3.0 * noise.draw().re).exp();
            (noise.draw() * size + 3.0 - 0.2 * round as f64, 0.5 * size * size)
        }));
    }

    #[test]
    fn a_response_that_follows_the_instructions_is_answered_rightly() {
        let [right, wrong] = answers(|noise, _, shift| (noise.draw() + 5.0 + [0.7, -0.7][shift], 0.5));
        assert!(right > 1900 && wrong == 0, "{right} {wrong}");
    }
}
