//! The one rule that turns a p-value into a verdict, and the account of what the verdict rests on.

use lazo_sdk::prelude::*;
use serde::Serialize;

/// The corrected p-value that a response needs.
pub const SIGNIFICANT: f64 = 0.01;
/// What it needs where most trials were lost or the stimuli are in doubt. Rejection picks trials by their signal, and
/// a user who varies it takes several looks.
const SIGNIFICANT_IN_DOUBT: f64 = 0.001;
const MOST_NAMED: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Response,
    NoResponse,
    Inconclusive,
}

/// What became of the trials.
#[derive(Clone, Debug)]
pub struct Account {
    /// What they are called, in the plural.
    pub noun: &'static str,
    /// Without the copies.
    pub presented: usize,
    pub usable: usize,
    pub copies: usize,
    /// Each channel that was given up, and why.
    pub left_out: Vec<(String, String)>,
    /// As in [`EventFormat`].
    pub caveat: Option<String>,
}

impl Account {
    pub fn lost(&self) -> usize {
        self.presented - self.usable
    }

    fn is_in_doubt(&self) -> bool {
        self.caveat.is_some() || self.lost() > self.usable
    }

    /// `could_find` says whether the test was strong enough for finding nothing to mean anything.
    pub fn verdict(&self, p_value: f64, could_find: bool) -> Verdict {
        match self.is_in_doubt() {
            true if p_value <= SIGNIFICANT_IN_DOUBT => Verdict::Response,
            false if p_value <= SIGNIFICANT => Verdict::Response,
            false if could_find => Verdict::NoResponse,
            _ => Verdict::Inconclusive,
        }
    }

    /// The protocol's `own` words unless the account is why there is no verdict, and then what was lost.
    pub fn conclusion(&self, verdict: Verdict, own: String) -> String {
        match (verdict, &self.caveat) {
            (Verdict::Inconclusive, Some(_)) => self.remarked("There is no verdict.".into()),
            (Verdict::Inconclusive, None) if self.is_in_doubt() => {
                self.remarked("There is too little clean data to judge.".into())
            }
            _ => self.remarked(own),
        }
    }

    /// Adds a sentence for each thing that was lost or is in doubt.
    pub fn remarked(&self, words: String) -> String {
        let Self { noun, presented, copies, left_out, .. } = self;
        let named = left_out.iter().take(MOST_NAMED).map(|(channel, reason)| format!("{channel} ({reason})"));
        let (named, more) =
            (Vec::from_iter(named).join(", "), if left_out.len() > MOST_NAMED { " and more" } else { "" });
        let remarks = [
            self.caveat.as_ref().map(|caveat| format!(" Note that {caveat}.")),
            (self.lost() > 0).then(|| format!(" {} of {presented} {noun} were rejected or damaged.", self.lost())),
            (*copies > 0).then(|| format!(" Copies of earlier {noun} were left out: {copies}.")),
            (!left_out.is_empty()).then(|| format!(" The analysis went without {named}{more}.")),
        ];
        words + &String::from_iter(remarks.into_iter().flatten())
    }

    /// The keys `lost`, `copies` and `left_out`.
    pub fn results(&self) -> Results {
        results! {"lost": self.lost(), "copies": self.copies, "left_out": crate::left_out_results(&self.left_out)}
    }
}

#[cfg(test)]
mod tests {
    use super::Verdict::*;
    use super::*;

    #[test]
    fn heavy_loss_or_unheard_stimuli_allow_only_a_very_clear_response() {
        let clean = Account { noun: "epochs", presented: 420, usable: 400, copies: 0, left_out: vec![], caveat: None };
        let verdicts = |account: &Account| [0.0005, 0.0095, 0.18].map(|p_value| account.verdict(p_value, true));
        assert_eq!(verdicts(&clean), [Response, Response, NoResponse]);
        assert_eq!(clean.verdict(0.18, false), Inconclusive);
        let thinned = Account { usable: 85, ..clean.clone() };
        assert_eq!(verdicts(&thinned), [Response, Inconclusive, Inconclusive]);
        assert_eq!(thinned.conclusion(Response, "Yes.".into()), "Yes. 335 of 420 epochs were rejected or damaged.");
        assert_eq!(verdicts(&Account { caveat: Some("x".into()), ..clean }), [Response, Inconclusive, Inconclusive]);
    }
}
