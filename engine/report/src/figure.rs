//! A figure as a node's results describe it. `docs/runs.md` gives the form.

use lazo_sdk::Value;
use serde::Deserialize;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Figure {
    pub(crate) title: String,
    pub(crate) x: String,
    pub(crate) y: String,
    pub(crate) series: Vec<Series>,
    pub(crate) lines: Vec<Line>,
    pub(crate) spans: Vec<Span>,
}

#[derive(Clone, Copy, Default, Deserialize, PartialEq)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Kind {
    #[default]
    Line,
    Points,
    Bars,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Series {
    pub(crate) name: String,
    pub(crate) kind: Kind,
    /// Numbers, or the names of categories.
    pub(crate) x: Vec<Value>,
    pub(crate) y: Vec<Option<f64>>,
    pub(crate) low: Vec<Option<f64>>,
    pub(crate) high: Vec<Option<f64>>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Line {
    pub(crate) x: Option<f64>,
    pub(crate) y: Option<f64>,
    pub(crate) label: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Span {
    pub(crate) from: f64,
    pub(crate) to: f64,
    pub(crate) label: String,
}

pub(crate) struct Point {
    pub(crate) x: f64,
    pub(crate) y: Option<f64>,
    pub(crate) interval: Option<(f64, f64)>,
}

impl Figure {
    pub(crate) fn categories(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for name in self.series.iter().flat_map(|series| &series.x).filter_map(Value::as_str) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        names
    }
}

impl Series {
    /// A category stands at its index.
    pub(crate) fn points(&self, categories: &[&str]) -> Vec<Point> {
        let point = |(at, x): (usize, &Value)| {
            let x = x.as_f64().or_else(|| Some(categories.iter().position(|name| x == name)? as f64))?;
            let value = |values: &[Option<f64>]| values.get(at).copied().flatten();
            Some(Point { x, y: value(&self.y), interval: value(&self.low).zip(value(&self.high)) })
        };
        self.x.iter().enumerate().filter_map(point).collect()
    }
}
