//! The results of the `scores` node.

use lazo_sdk::marker_matches;
use lazo_sdk::prelude::*;
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::phase::{Phase, Stretch};
use super::{Scores, WHOLE_RUN};

const MOST_POINTS: usize = 1500;
const MOST_SERIES: usize = 8;
const FEWEST_STRETCHES: usize = 3;

/// A mean amplitude over channels and time.
#[derive(Clone, Copy)]
struct Estimate {
    value: f64,
    /// Half of the 95 % interval, if there was enough signal.
    margin: Option<f64>,
}

impl Estimate {
    fn of(phases: &[&Phase]) -> Option<Self> {
        let stretches: Vec<_> = phases.iter().flat_map(|phase| &phase.stretches).collect();
        let (value, count) = (weighted_mean(&stretches, Stretch::amplitude), stretches.len() as f64);
        let margin =
            StudentsT::new(0.0, 1.0, count - 1.0).ok().filter(|_| stretches.len() >= FEWEST_STRETCHES).map(|t| {
                let variance = weighted_mean(&stretches, |stretch| (stretch.amplitude() - value).powi(2));
                t.inverse_cdf(0.975) * (variance / (count - 1.0)).sqrt()
            });
        value.is_finite().then_some(Self { value, margin })
    }

    fn bounds(self) -> [Option<f64>; 2] {
        [-1.0, 1.0].map(|side| self.margin.map(|margin| self.value + side * margin))
    }

    fn interval(self) -> String {
        match self.bounds() {
            [Some(low), Some(high)] => format!("95 % interval {low:.1} to {high:.1}"),
            _ => "too short for an interval".into(),
        }
    }
}

fn weighted_mean(stretches: &[&Stretch], value: impl Fn(&Stretch) -> f64) -> f64 {
    let frames: u64 = stretches.iter().map(|stretch| stretch.frames).sum();
    stretches.iter().map(|stretch| value(stretch) * stretch.frames as f64).sum::<f64>() / frames as f64
}

impl Scores {
    pub(super) fn report(&self) -> Results {
        Results::from_iter([
            ("phases".into(), self.finished.iter().map(|phase| self.entry(phase)).collect()),
            ("conclusion".into(), self.conclusion().into()),
            ("measures".into(), self.measures().into()),
            ("figures".into(), [Some(self.course()), self.score_figure()].into_iter().flatten().collect()),
        ])
    }

    fn named(&self, name: &str) -> Vec<&Phase> {
        self.finished.iter().filter(|phase| marker_matches(&phase.name, name)).collect()
    }

    fn scored(&self) -> Vec<&Phase> {
        self.finished.iter().filter(|phase| self.is_scored(phase)).collect()
    }

    fn entry(&self, phase: &Phase) -> Value {
        let mut entry = json!({"name": phase.name, "start": phase.start.secs(), "end": phase.end.secs(), "valid": phase.valid_share()});
        for (name, &value) in self.field_names.iter().zip(&phase.fields) {
            if value.is_finite() && !["duration", "progress"].contains(&name.as_str()) && entry.get(name).is_none() {
                entry[name] = if value.fract() == 0.0 { json!(value as i64) } else { json!(value) };
            }
        }
        let channel = |(at, label)| json!({"channel": label, "amplitude": phase.amplitude(at), "frequency_hz": phase.frequency(at), "score": phase.score(at)});
        entry["channels"] = self.labels.iter().enumerate().map(channel).collect();
        entry
    }

    fn conclusion(&self) -> String {
        let (scored, unit) = (self.scored(), &self.unit);
        let place =
            self.settings.during.as_ref().map_or(String::new(), |names| format!(" during {}", names.join(" and ")));
        if let (true, Some(names)) = (scored.is_empty(), &self.settings.during) {
            return format!("The run ended before any {}.", names.join(" or "));
        }
        let Some(estimate) = Estimate::of(&scored) else { return format!("There was no usable signal{place}.") };
        let frequency = Phase::common_frequency(&scored)
            .map_or(String::new(), |hz| format!(", at a median frequency of {hz:.1} Hz"));
        let first = format!(
            "The band's mean amplitude{place} was {:.1} {unit} ({}){frequency}.",
            estimate.value,
            estimate.interval()
        );
        let Some((name, other)) =
            self.settings.against.as_ref().and_then(|name| Some((name, Estimate::of(&self.named(name))?)))
        else {
            return first;
        };
        let (change, margin) =
            (estimate.value - other.value, estimate.margin.zip(other.margin).map(|(a, b)| a.hypot(b)));
        let (size, way) = (Estimate { value: change.abs(), margin }, if change < 0.0 { "less" } else { "more" });
        let caution = match margin {
            Some(margin) if size.value > margin => "; one run cannot tell the cause",
            _ => ", so no change is shown",
        };
        format!("{first} That is {:.1} {unit} {way} than during {name} ({}){caution}.", size.value, size.interval())
    }

    fn measures(&self) -> Vec<Value> {
        let (mut seen, mut measures) = (Vec::new(), Vec::new());
        for name in self.finished.iter().map(|phase| phase.name.as_str()) {
            if seen.contains(&name) {
                continue;
            }
            seen.push(name);
            let (phases, suffix) =
                (self.named(name), if name == WHOLE_RUN { String::new() } else { format!(", {name}") });
            if let Some(estimate) = Estimate::of(&phases) {
                let ([low, high], name) = (estimate.bounds(), format!("Amplitude{suffix}"));
                measures
                    .push(json!({"name": name, "value": estimate.value, "low": low, "high": high, "unit": self.unit}));
            }
            if let Some(hz) = Phase::common_frequency(&phases) {
                measures.push(json!({"name": format!("Frequency{suffix}"), "value": hz, "unit": "Hz"}));
            }
        }
        measures
    }

    fn course(&self) -> Value {
        let stretches: Vec<_> = self.finished.iter().flat_map(|phase| &phase.stretches).collect();
        let groups = stretches.chunks(stretches.len().div_ceil(MOST_POINTS).max(1));
        let (x, y): (Vec<_>, Vec<_>) =
            groups.map(|group| (group[0].start.secs(), weighted_mean(group, Stretch::amplitude))).unzip();
        let span = |phase: &Phase| json!({"from": phase.start.secs(), "to": phase.end.secs(), "label": phase.name});
        let spans: Vec<_> = self.scored().into_iter().filter(|_| self.phases.is_some()).map(span).collect();
        json!({
            "title": "Amplitude through the run", "x": "Time (s)", "y": format!("Amplitude ({})", self.unit),
            "series": [{"name": "Mean of the channels", "kind": "line", "x": x, "y": y}], "spans": spans,
        })
    }

    fn score_figure(&self) -> Option<Value> {
        let scored: Vec<_> = (1..).zip(self.scored()).filter(|(_, phase)| phase.valid_share() > 0.0).collect();
        let series = |(channel, label)| {
            let (x, y): (Vec<u32>, Vec<_>) = scored.iter().map(|(turn, phase)| (*turn, phase.score(channel))).unzip();
            json!({"name": label, "kind": "line", "x": x, "y": y})
        };
        let series: Vec<_> = self.labels.iter().enumerate().map(series).collect();
        (scored.len() > 1 && series.len() <= MOST_SERIES)
            .then(|| json!({"title": "Scores", "x": "Turn", "y": format!("Score ({}·s)", self.unit), "series": series}))
    }
}
