//! Deciding before the run which of the input's markers are the stimuli.

use lazo_kit::{LabelSetting, Renaming};
use lazo_sdk::prelude::*;

use super::settings::{MarkersSettings, OnsetSource};

/// A marker that comes this often is a stimulus and not a remark, so it is not passed over in silence.
const MANY: u64 = 20;

const MOST_LISTED: usize = 20;

fn listed(label_counts: &[(String, u64)]) -> String {
    let entries: Vec<_> =
        label_counts.iter().take(MOST_LISTED).map(|(label, count)| format!("`{label}` ({count})")).collect();
    entries.join(", ") + if label_counts.len() > MOST_LISTED { " and more" } else { "" }
}

/// The labels, with the model's markers for the names that have none.
pub(super) fn inherit_labels(settings: &MarkersSettings, setup: &Setup) -> Result<LabelSetting> {
    let mut labels = settings.labels.clone();
    let (Some(path), Either::Second(entries)) = (&settings.model, &mut labels) else { return Ok(labels) };
    let model = lazo_learn::read_model(path, Some("epoch-classifier")).map_err(|e| e.at("model"))?;
    let is_needed = setup.origin() == Origin::File || settings.from == OnsetSource::Markers;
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
pub(super) fn uses_markers(
    settings: &MarkersSettings,
    renaming: &Renaming,
    format: &EventFormat,
    setup: &mut Setup,
) -> Result<bool> {
    let (from, is_file) = (settings.from, setup.origin() == Origin::File);
    let label_counts = match (from, &format.census) {
        _ if settings.channel.is_some() => return Ok(false),
        (OnsetSource::Markers, None) => return Ok(true),
        (OnsetSource::Auto, None) => return Ok(is_file),
        (OnsetSource::Auto, Some(_)) if !is_file => return Ok(false),
        (OnsetSource::Auto | OnsetSource::Markers, Some(label_counts)) => label_counts,
        _ => return Ok(false),
    };
    let found = renaming.label_counts(label_counts);
    if !found.is_empty() {
        let lacking = renaming.entries().iter().find(|(name, _)| found.iter().all(|(label, _)| label != name));
        if let Some((name, markers)) = lacking.filter(|_| settings.require_all) {
            let wanted = if markers.is_empty() { name.clone() } else { markers.join("` or `") };
            let error = Error::new(format!("the input has no marker `{wanted}`, which stands for `{name}`"));
            return Err(error.help(format!("it has {}", listed(label_counts))).at("labels"));
        }
        for (name, wanted) in renaming.entries() {
            let fitting =
                label_counts.iter().filter(|(label, _)| wanted.iter().any(|one| lazo_sdk::marker_matches(label, one)));
            let of_lines: Vec<_> = fitting.filter(|(label, _)| label.contains('/')).cloned().collect();
            if of_lines.len() > wanted.len() {
                setup.warn(format!(
                    "`{name}` stands for all of {}; write one in full to take it alone",
                    listed(&of_lines)
                ));
            }
        }
        setup.note(format!("the input's own markers: {}", listed(&found)));
        return Ok(true);
    }
    if from == OnsetSource::Markers || label_counts.iter().any(|(_, count)| *count >= MANY) {
        let wanted = renaming.entries().iter().flat_map(|(name, old)| old.first().into_iter().chain([name]).take(1));
        let wanted: Vec<_> = wanted.map(|label| format!("`{label}`")).collect();
        let has = if label_counts.is_empty() {
            "it has no markers".into()
        } else {
            format!("it has {}", listed(label_counts))
        };
        let help =
            format!("{has}; name the stimuli's markers, or take the onsets from `played` to present stimuli over it");
        return Err(Error::new(format!("the input has no marker {}", wanted.join(" or "))).help(help).at("labels"));
    }
    Ok(false)
}
