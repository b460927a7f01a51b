//! One entry of a graph's `views`.

use lazo_sdk::internal::{Format, Kind};
use lazo_sdk::prelude::*;
use lazo_sdk::unknown_name;

choices! {
    pub(crate) enum ViewKind {
        Traces = "traces",
        Levels = "levels",
        Spectrum = "spectrum",
        Curves = "curves",
        Trend = "trend",
        Xy = "xy",
        Log = "log",
        Phase = "phase",
        Subject = "subject",
        Electrodes = "electrodes",
    }
}

settings! {
    struct ViewSettings {
        /// How the stream is drawn.
        kind: ViewKind,
        /// Its heading.
        title: Option<String>,
        /// For a signal: the channels to draw.
        channels: Vec<String> = default(json!([])),
        /// For events: the fields to draw.
        fields: Vec<String> = default(json!([])),
        /// For matrices: the rows to draw.
        rows: Vec<String> = default(json!([])),
        /// For events: the labels to show.
        labels: Vec<String> = default(json!([])),
        /// Levels to mark, by name.
        lines: Vec<(String, f64)> = default(json!({})),
        /// The lowest and highest value.
        range: Option<[f64; 2]>,
        /// How far back a trace or a trend reaches.
        window: Option<Time> = range(0.1, 3600.0),
    }
}

pub struct View {
    pub(crate) stream: usize,
    pub(crate) kind: ViewKind,
    pub(crate) window: Option<Time>,
    /// The channels, fields or rows that are drawn.
    pub(crate) picked: Vec<usize>,
    title: String,
    settings: ViewSettings,
}

impl View {
    /// The shape of a view's settings, for the schema.
    pub fn shape() -> lazo_sdk::internal::Shape {
        ViewSettings::shape()
    }

    /// Checks a view as the graph file has it against its stream, which is number `stream` of the console's.
    pub fn new(written: &Value, name: &str, stream: usize, format: &Format) -> Result<Self> {
        use ViewKind::{Curves, Electrodes, Levels, Log, Phase, Spectrum, Subject, Traces, Trend, Xy};
        let settings = ViewSettings::parse(written)?;
        let kind = settings.kind;
        let fits = match format.kind() {
            Kind::Signal => matches!(kind, Traces | Levels | Spectrum | Trend | Xy | Subject | Electrodes),
            Kind::Events => matches!(kind, Levels | Trend | Xy | Log | Phase | Subject),
            Kind::Matrices => matches!(kind, Curves | Levels | Trend | Log),
        };
        if !fits {
            let message = format!("a `{}` view cannot show `{name}`, which gives {}", kind.name(), format.kind());
            return Err(Error::new(message)
                .help("`traces` suits a signal, `log` events, and `curves` matrices")
                .at("kind"));
        }
        let picked = match format {
            Format::Signal(signal) => {
                Channel::find_all(&signal.channels, &settings.channels).map_err(|e| e.at("channels"))?
            }
            Format::Matrices(matrices) if kind == Curves => {
                Channel::find_all(&matrices.rows, &settings.rows).map_err(|error| error.at("rows"))?
            }
            Format::Events(events) | Format::Matrices(MatrixFormat { events, .. }) => {
                let unknown = |name: &str| unknown_name("field", name, events.fields.iter().map(|field| &*field.label));
                let named =
                    settings.fields.iter().map(|name| events.field(name).ok_or_else(|| unknown(name).at("fields")));
                if settings.fields.is_empty() {
                    (0..events.fields.len()).collect()
                } else {
                    named.collect::<Result<_>>()?
                }
            }
        };
        if settings.range.is_some_and(|[low, high]| low >= high) {
            return Err(Error::new("a range goes from low to high").at("range"));
        }
        let title = settings.title.clone().unwrap_or_else(|| name.into());
        Ok(Self { stream, kind, window: settings.window, picked, title, settings })
    }

    pub(crate) fn describe(&self) -> Value {
        let ViewSettings { labels, lines, range, .. } = &self.settings;
        json!({
            "stream": self.stream, "kind": self.kind.name(), "title": self.title, "picked": self.picked, "labels": labels,
            "lines": lines, "range": range, "window": self.window.map(Time::secs),
        })
    }
}
