//! The plots under `figures` in a node's results, which the report draws.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Estimate;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Figure {
    pub title: String,
    /// The names of the axes, with their units.
    pub x: String,
    pub y: String,
    pub series: Vec<Series>,
    pub lines: Vec<Line>,
    pub spans: Vec<Span>,
    /// Whether it belongs on the report's first page, which takes two figures.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub main: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Style {
    #[default]
    Line,
    Points,
    Bars,
    /// Wedges around a circle, with `x` in degrees. A figure has no other style beside it.
    Polar,
    /// A map of the head, with channels in `x` and the unit as the figure's `y`. It is the figure's only series, and
    /// is drawn only if enough of the channels are sites of the 10-10 system.
    Scalp,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Series {
    pub name: String,
    pub kind: Style,
    /// Numbers, or the names of categories.
    pub x: Vec<Value>,
    pub y: Vec<Option<f64>>,
    #[serde(skip_serializing_if = "are_absent")]
    pub low: Vec<Option<f64>>,
    #[serde(skip_serializing_if = "are_absent")]
    pub high: Vec<Option<f64>>,
}

fn are_absent(values: &[Option<f64>]) -> bool {
    values.iter().all(Option::is_none)
}

/// Across the whole figure, at `x` or at `y`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Line {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub x: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub y: Option<f64>,
    pub label: String,
}

/// A shaded stretch of `x`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Span {
    pub from: f64,
    pub to: f64,
    pub label: String,
}

impl Series {
    /// Each point is an `x`, and a number or an [`Estimate`].
    pub fn new(
        kind: Style,
        name: impl Into<String>,
        points: impl IntoIterator<Item = (impl Into<Value>, impl Into<Estimate>)>,
    ) -> Self {
        let columns = |(x, y): (_, Estimate)| (x, Some(y.value), y.low, y.high);
        let (x, y, low, high) = points.into_iter().map(|(x, y)| columns((x.into(), y.into()))).collect();
        Self { name: name.into(), kind, x, y, low, high }
    }
}

impl Figure {
    pub fn new(title: impl Into<String>, [x, y]: [&str; 2], series: impl IntoIterator<Item = Series>) -> Self {
        Self { title: title.into(), x: x.into(), y: y.into(), series: Vec::from_iter(series), ..Self::default() }
    }

    #[must_use]
    pub fn on_first_page(self) -> Self {
        Self { main: true, ..self }
    }

    #[must_use]
    pub fn with_levels(mut self, levels: impl IntoIterator<Item = (f64, impl Into<String>)>) -> Self {
        self.lines.extend(levels.into_iter().map(|(y, label)| Line { x: None, y: Some(y), label: label.into() }));
        self
    }

    #[must_use]
    pub fn with_marks(mut self, marks: impl IntoIterator<Item = (f64, impl Into<String>)>) -> Self {
        self.lines.extend(marks.into_iter().map(|(x, label)| Line { x: Some(x), y: None, label: label.into() }));
        self
    }

    #[must_use]
    pub fn with_spans(mut self, spans: impl IntoIterator<Item = ([f64; 2], impl Into<String>)>) -> Self {
        self.spans.extend(spans.into_iter().map(|([from, to], label)| Span { from, to, label: label.into() }));
        self
    }
}
