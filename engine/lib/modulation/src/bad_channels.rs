//! Saying which channels were left out of single trials.

use lazo_sdk::prelude::*;

const MOST_NAMED: usize = 8;

/// In how many of the trials that were used each channel was bad.
pub struct BadChannels(Vec<(String, usize)>);

impl BadChannels {
    pub fn new<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        Self(names.into_iter().map(|name| (name.into(), 0)).collect())
    }

    /// Counts one trial.
    pub fn add(&mut self, is_bad: impl Fn(usize) -> bool) {
        self.0.iter_mut().enumerate().for_each(|(at, (_, count))| *count += usize::from(is_bad(at)));
    }

    /// The worst comes first.
    fn sorted(&self) -> Vec<&(String, usize)> {
        let mut bad: Vec<_> = self.0.iter().filter(|(_, count)| *count > 0).collect();
        bad.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
        bad
    }

    /// A sentence for a conclusion, with a space before it.
    pub fn remark(&self) -> String {
        let bad = self.sorted();
        if bad.is_empty() {
            return String::new();
        }
        let named = Vec::from_iter(bad.iter().take(MOST_NAMED).map(|(name, count)| format!("{name} in {count}")));
        let more = if bad.len() > MOST_NAMED { " and more" } else { "" };
        format!(" Trials were used without a bad channel: {}{more}.", named.join(", "))
    }

    /// The key `bad_channels`.
    pub fn results(&self) -> Results {
        let bad = self.sorted().into_iter().map(|(name, count)| json!({"channel": name, "trials": count}));
        results! {"bad_channels": bad.collect::<Value>()}
    }
}
