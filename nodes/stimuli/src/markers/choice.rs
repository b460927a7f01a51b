//! Deciding before the run which of the input's markers are the stimuli.

use itertools::Itertools;
use lazo_kit::{LabelSetting, Renaming};
use lazo_sdk::prelude::*;

use super::settings::{MarkersSettings, OnsetSource};

/// A marker that comes this often is a stimulus and not a remark, so it is not passed over in silence.
const MANY: u64 = 20;

const MOST_LISTED: usize = 20;

fn listed(label_counts: &[(String, u64)]) -> String {
    let entries = label_counts.iter().take(MOST_LISTED).map(|(label, count)| format!("`{label}` ({count})")).join(", ");
    entries + if label_counts.len() > MOST_LISTED { " and more" } else { "" }
}

impl MarkersSettings {
    /// The labels, with the model's markers for the names that have none.
    pub(super) fn inherit_labels(&self, setup: &Setup) -> Result<LabelSetting> {
        let mut labels = self.labels.clone();
        let (Some(path), Either::Second(entries)) = (&self.model, &mut labels) else { return Ok(labels) };
        let model = lazo_learn::read_model(path, Some("epoch-classifier")).map_err(|e| e.at("model"))?;
        let is_needed = setup.origin() == Origin::File || self.from == OnsetSource::Markers;
        for (name, markers) in entries.iter_mut().filter(|(_, markers)| markers.is_null()) {
            *markers = model["markers"][name.as_str()].clone();
            if markers.is_null() && is_needed {
                let error = Error::new(format!("the model does not say which marker stands for `{name}`"));
                return Err(error.help("name the stimuli's markers").at("model"));
            }
        }
        Ok(labels)
    }

    /// Whether the input's markers are the stimuli.
    pub(super) fn uses_markers(&self, renaming: &Renaming, format: &EventFormat, setup: &mut Setup) -> Result<bool> {
        let (from, is_file) = (self.from, setup.origin() == Origin::File);
        let label_counts = match (from, &format.census) {
            _ if self.channel.is_some() => return Ok(false),
            (OnsetSource::Markers, None) => return Ok(true),
            (OnsetSource::Auto, None) => return Ok(is_file),
            (OnsetSource::Auto, Some(_)) if !is_file => return Ok(false),
            (OnsetSource::Auto | OnsetSource::Markers, Some(label_counts)) => label_counts,
            _ => return Ok(false),
        };
        let found = renaming.label_counts(label_counts);
        if !found.is_empty() {
            let lacking = renaming.entries().iter().find(|(name, _)| found.iter().all(|(label, _)| label != name));
            if let Some((name, markers)) = lacking.filter(|_| self.require_all) {
                let wanted = if markers.is_empty() { name.clone() } else { markers.join("` or `") };
                let error = Error::new(format!("the input has no marker `{wanted}`, which stands for `{name}`"));
                return Err(error.help(format!("it has {}", listed(label_counts))).at("labels"));
            }
            for (name, wanted) in renaming.entries() {
                let fitting = label_counts
                    .iter()
                    .filter(|(label, _)| wanted.iter().any(|one| lazo_sdk::marker_matches(label, one)));
                let of_lines: Vec<_> = fitting.filter(|(label, _)| label.contains('/')).cloned().collect();
                if of_lines.len() > wanted.len() {
                    let all = listed(&of_lines);
                    setup.warn(format!("`{name}` stands for all of {all}; write one in full to take it alone"));
                }
            }
            setup.note(format!("the input's own markers: {}", listed(&found)));
            return Ok(true);
        }
        if from == OnsetSource::Markers || label_counts.iter().any(|(_, count)| *count >= MANY) {
            let wanted =
                renaming.entries().iter().map(|(name, old)| format!("`{}`", old.first().unwrap_or(name))).join(" or ");
            let has = if label_counts.is_empty() { "no markers".into() } else { listed(label_counts) };
            let help = "name the stimuli's markers, or take the onsets from `played` to present stimuli over it";
            return Err(Error::new(format!("the input has no marker {wanted}"))
                .help(format!("it has {has}; {help}"))
                .at("labels"));
        }
        Ok(false)
    }
}
