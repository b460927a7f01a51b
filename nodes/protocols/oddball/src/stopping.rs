//! Ending an assessment once its answer is clear, at the error rate of a single test.

use lazo_sdk::prelude::*;

/// The test is made this many blocks apart. Fewer could not bear a verdict, and each look costs power.
const BLOCKS_A_LOOK: usize = 20;
/// With a larger p-value, before its correction, more blocks seldom bring a response.
const PROMISING: f64 = 0.2;

pub(crate) struct Stopping {
    /// From this many blocks on, finding nothing ends the assessment.
    enough: usize,
    most: Option<usize>,
    looks_taken: usize,
    /// After how many blocks the answer was settled.
    pub(crate) decided_at: Option<usize>,
}

impl Stopping {
    /// Without `most` there is one test, at the end.
    pub(crate) fn new(enough: usize, most: Option<usize>) -> Self {
        Self { enough, most, looks_taken: 0, decided_at: None }
    }

    /// How many tests may be made. Each p-value is multiplied by it, however few are.
    pub(crate) fn looks(&self) -> usize {
        self.most.map_or(1, |most| most.div_ceil(BLOCKS_A_LOOK))
    }

    pub(crate) fn corrected(&self, p_value: f64) -> f64 {
        (p_value * self.looks() as f64).min(1.0)
    }

    pub(crate) fn is_due(&self, blocks: usize) -> bool {
        self.most.is_some_and(|most| blocks >= most.min(BLOCKS_A_LOOK * (self.looks_taken + 1)))
    }

    /// Takes a look's verdict and uncorrected p-value, and says whether they end the assessment.
    pub(crate) fn look(&mut self, blocks: usize, verdict: Verdict, p_value: f64) -> bool {
        self.looks_taken += 1;
        let is_futile = verdict == Verdict::NoResponse && blocks >= self.enough && p_value > PROMISING;
        let is_over = verdict == Verdict::Response || is_futile || self.looks_taken == self.looks();
        self.decided_at = is_over.then_some(blocks);
        is_over
    }

    pub(crate) fn remarks(&self) -> impl Iterator<Item = Message> {
        let end = |blocks: usize| message!("oddball.ended", "The assessment ended after {blocks} blocks.", blocks);
        let looks = message!("oddball.looks", "The p-value allows for {looks} looks.", looks = self.looks());
        self.decided_at.map(end).into_iter().chain((self.looks() > 1).then_some(looks))
    }

    pub(crate) fn results(&self) -> Results {
        results! {"looks": self.looks(), "decided_at": self.decided_at}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The blocks after which a look is taken, if each gives the same.
    fn looks(most: Option<usize>, verdict: Verdict, p_value: f64) -> Vec<usize> {
        let (mut stopping, mut looks) = (Stopping::new(60, most), Vec::new());
        for blocks in 1..200 {
            if stopping.decided_at.is_none() && stopping.is_due(blocks) {
                stopping.look(blocks, verdict, p_value);
                looks.push(blocks);
            }
        }
        looks
    }

    #[test]
    fn a_response_ends_it_at_once_and_doubt_only_at_the_most() {
        assert_eq!(looks(Some(90), Verdict::Response, 0.001), [20]);
        assert_eq!(looks(Some(90), Verdict::NoResponse, 0.5), [20, 40, 60]);
        assert_eq!(looks(Some(90), Verdict::NoResponse, 0.05), [20, 40, 60, 80, 90]);
        assert_eq!(looks(Some(90), Verdict::Inconclusive, 0.5), [20, 40, 60, 80, 90]);
        assert!(looks(None, Verdict::Response, 0.001).is_empty());
        assert_eq!(Stopping::new(60, Some(90)).corrected(0.002), 0.01);
    }
}
