//! Draws a [`Figure`].

use lazo_sdk::Value;
use lazo_sdk::figure::{Figure, Line, Series, Span, Style};

use crate::html::{COLOURS, escape, text};
use crate::polar;

const DASHES: [&str; 4] = ["none", "7 2", "2 2", "7 2 2 2"];
const LEFT: f64 = 62.0;
const RIGHT: f64 = 466.0;
const TOP: f64 = 16.0;
const BOTTOM: f64 = 206.0;
/// The width of a typical letter.
const LETTER: f64 = 6.4;

/// From values to the page.
#[derive(Clone, Copy)]
struct Scale {
    low: f64,
    high: f64,
    from: f64,
    to: f64,
}

impl Scale {
    fn new(values: impl Iterator<Item = f64>, margin: f64, from: f64, to: f64) -> Self {
        let ends = values.filter(|value| value.is_finite()).map(|value| (value, value));
        let (low, high) = ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
        let room = if high - low > high.abs() * 1e-9 { (high - low) * margin } else { (high.abs() * 0.1).max(0.5) };
        Self { low: if low == 0.0 && high > 0.0 && from > to { low } else { low - room }, high: high + room, from, to }
    }

    fn at(self, value: f64) -> f64 {
        self.from + (value - self.low) / (self.high - self.low) * (self.to - self.from)
    }

    /// Round values, no more than `most`, each with its text.
    fn ticks(self, most: f64) -> Vec<(f64, String)> {
        let least = (self.high - self.low) / most;
        let power = 10_f64.powf(least.log10().floor());
        let step =
            [1.0, 2.0, 5.0].map(|step| step * power).into_iter().find(|step| *step >= least).unwrap_or(10.0 * power);
        let (first, decimals) = ((self.low / step).ceil(), (-step.log10().floor()).max(0.0) as usize);
        let values = (0..20)
            .map(|nth| (first + f64::from(nth)) * step + 0.0)
            .take_while(|value| *value <= self.high + step * 1e-9);
        let plain = (1e-5..1e6).contains(&step);
        values
            .map(|value| (value, if plain { format!("{value:.decimals$}") } else { format!("{value:.1e}") }))
            .collect()
    }
}

fn cut(words: &str, room: f64) -> String {
    let most = (room / LETTER) as usize;
    if words.chars().count() <= most {
        words.into()
    } else {
        words.chars().take(most.saturating_sub(1)).chain(['…']).collect()
    }
}

struct Point {
    x: f64,
    y: Option<f64>,
    interval: Option<(f64, f64)>,
}

/// A category stands at its index.
fn points_of(series: &Series, categories: &[&str]) -> Vec<Point> {
    let point = |(at, x): (usize, &Value)| {
        let x = x.as_f64().or_else(|| Some(categories.iter().position(|name| x == name)? as f64))?;
        let value = |values: &[Option<f64>]| values.get(at).copied().flatten();
        Some(Point { x, y: value(&series.y), interval: value(&series.low).zip(value(&series.high)) })
    };
    series.x.iter().enumerate().filter_map(point).collect()
}

pub(crate) fn draw(figure: &Figure) -> String {
    let is_polar = figure.series.iter().any(|series| series.kind == Style::Polar);
    let (svg, height) = if is_polar { (polar::draw(figure), polar::HEIGHT) } else { plot(figure) };
    let title = escape(&figure.title);
    format!(
        "<figure><figcaption>{title}</figcaption>\
         <svg viewBox=\"0 0 480 {height}\" role=\"img\" aria-label=\"{title}\">{svg}</svg></figure>\n"
    )
}

/// The marks on two axes, and their height.
fn plot(figure: &Figure) -> (String, f64) {
    let mut categories = Vec::new();
    for name in figure.series.iter().flat_map(|series| &series.x).filter_map(Value::as_str) {
        if !categories.contains(&name) {
            categories.push(name);
        }
    }
    let all: Vec<_> = figure.series.iter().map(|series| points_of(series, &categories)).collect();
    let points = || all.iter().flatten();
    let side_by_side = |kind| kind == Style::Bars || (kind == Style::Points && !categories.is_empty());
    let grouped = figure.series.iter().filter(|series| side_by_side(series.kind)).count();
    let gaps = all.iter().flat_map(|points| points.windows(2)).map(|pair| (pair[1].x - pair[0].x).abs());
    let slot = gaps.filter(|gap| *gap > 0.0 && categories.is_empty()).reduce(f64::min).unwrap_or(1.0);
    let half = if grouped > 0 || !categories.is_empty() { slot / 2.0 } else { 0.0 };
    let xs = points()
        .flat_map(|point| [point.x - half, point.x + half])
        .chain(figure.lines.iter().filter_map(|line| line.x));
    let ys = points().flat_map(|point| [point.y, point.interval.map(|i| i.0), point.interval.map(|i| i.1)]).flatten();
    let has_bars = figure.series.iter().any(|series| series.kind == Style::Bars);
    let ys = ys.chain(figure.lines.iter().filter_map(|line| line.y)).chain(has_bars.then_some(0.0));
    let (across, up) = (Scale::new(xs, 0.015, LEFT, RIGHT), Scale::new(ys, 0.06, BOTTOM, TOP));

    let (mut svg, mut height) = axes(figure, &categories, across, up);
    svg.insert_str(0, &spans(&figure.spans, across));
    let (width, mut placed) = (((across.at(slot) - across.at(0.0)) * 0.8 / grouped.max(1) as f64).min(44.0), 0.0);
    let (mut legend, mut legend_x) = (String::new(), LEFT);
    for (nth, (series, points)) in figure.series.iter().zip(&all).enumerate() {
        let (colour, dash) =
            (COLOURS[nth % COLOURS.len()], if points.len() > 400 { "none" } else { DASHES[nth % DASHES.len()] });
        let shift = if side_by_side(series.kind) { (placed - (grouped as f64 - 1.0) / 2.0) * width } else { 0.0 };
        placed += f64::from(side_by_side(series.kind));
        let marks =
            marks(series.kind, points, Scale { from: LEFT + shift, to: RIGHT + shift, ..across }, up, width, dash);
        svg += &format!("<g color=\"{colour}\">{marks}</g>");
        if !series.name.is_empty() && figure.series.len() > 1 {
            let name = cut(&series.name, RIGHT - LEFT - 30.0);
            let needed = 34.0 + name.chars().count() as f64 * LETTER;
            if legend.is_empty() || legend_x + needed > RIGHT + 14.0 {
                (legend_x, height) = (LEFT, height + 16.0);
            }
            let (thickness, dash) = if series.kind == Style::Line { (2, dash) } else { (7, "none") };
            let (y, length) = (height - 10.0, if series.kind == Style::Points { 7 } else { 18 });
            legend += &format!(
                "<path d=\"M{:.1} {y}h-{length}\" stroke=\"{colour}\" stroke-width=\"{thickness}\" stroke-dasharray=\"{dash}\"/>",
                legend_x + 18.0
            );
            legend += &text(legend_x + 22.0, y + 4.0, "start", &name);
            legend_x += needed;
        }
    }
    (svg + &lines(&figure.lines, across, up) + &legend, height)
}

/// The grid and the axes, and the height that they take.
fn axes(figure: &Figure, categories: &[&str], across: Scale, up: Scale) -> (String, f64) {
    let (mut svg, mut below) = (String::new(), BOTTOM + 15.0);
    for (value, words) in up.ticks(7.0) {
        svg += &format!("<path class=\"grid\" d=\"M{LEFT} {:.1}H{RIGHT}\"/>", up.at(value));
        svg += &text(LEFT - 5.0, up.at(value) + 4.0, "end", &words);
    }
    let room = (RIGHT - LEFT) / categories.len().max(1) as f64;
    let longest = categories.iter().map(|name| name.chars().count()).max().unwrap_or(0) as f64 * LETTER;
    for (nth, name) in categories.iter().enumerate().step_by((16.0 / room).ceil() as usize) {
        let x = across.at(nth as f64);
        svg += &if longest < room {
            text(x, below, "middle", name)
        } else {
            format!(
                "<g transform=\"rotate(-40 {x:.1} {below})\">{}</g>",
                text(x + 4.0, below, "end", &cut(name, 100.0))
            )
        };
    }
    if categories.is_empty() {
        let is_count =
            figure.series.iter().flat_map(|series| &series.x).all(|x| x.as_f64().is_some_and(|x| x.fract() == 0.0));
        for (value, words) in across.ticks(if is_count { (across.high - across.low).min(8.0) } else { 8.0 }) {
            svg += &format!("<path class=\"grid\" d=\"M{:.1} {TOP}V{BOTTOM}\"/>", across.at(value));
            svg += &text(across.at(value), below, "middle", &words);
        }
    } else if longest >= room {
        below += longest.min(100.0) * 0.65;
    }
    svg += &format!("<path class=\"axis\" d=\"M{LEFT} {TOP}V{BOTTOM}H{RIGHT}\"/>");
    svg += &text((LEFT + RIGHT) / 2.0, below + 17.0, "middle", &figure.x);
    svg += &format!(
        "<g transform=\"rotate(-90)\">{}</g>",
        text(-(TOP + BOTTOM) / 2.0, 12.0, "middle", &cut(&figure.y, 260.0))
    );
    (svg, below + 24.0)
}

fn marks(kind: Style, points: &[Point], across: Scale, up: Scale, width: f64, dash: &str) -> String {
    let mut svg = String::new();
    let place = |x: f64, y: f64| format!("{:.1},{:.1} ", across.at(x), up.at(y));
    if kind == Style::Line {
        for stretch in points.split(|point| point.interval.is_none()).filter(|stretch| !stretch.is_empty()) {
            let lows = stretch.iter().filter_map(|point| Some(place(point.x, point.interval?.0)));
            let highs = stretch.iter().rev().filter_map(|point| Some(place(point.x, point.interval?.1)));
            svg += &format!("<polygon class=\"band\" points=\"{}\"/>", lows.chain(highs).collect::<String>());
        }
        for stretch in points.split(|point| point.y.is_none()).filter(|stretch| !stretch.is_empty()) {
            // The first point comes twice, so that a lone one shows as a dot.
            let line: String =
                stretch[..1].iter().chain(stretch).filter_map(|point| Some(place(point.x, point.y?))).collect();
            svg += &format!("<polyline stroke-dasharray=\"{dash}\" points=\"{line}\"/>");
        }
        return svg;
    }
    for &Point { x, y, interval } in points {
        let (x, radius) = (across.at(x), if points.len() > 200 { 1.3 } else { 3.0 });
        svg += &match y.map(|y| up.at(y)) {
            Some(y) if kind == Style::Bars => {
                format!("<path class=\"bar\" d=\"M{x:.1} {:.1}V{y:.1}\" stroke-width=\"{width:.1}\"/>", up.at(0.0))
            }
            Some(y) => format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius}\"/>"),
            None => String::new(),
        };
        if let Some((low, high)) = interval.map(|(low, high)| (up.at(low), up.at(high))) {
            let class = if kind == Style::Bars { "axis" } else { "bar" };
            svg += &format!("<path class=\"{class}\" d=\"M{:.1} {low:.1}h6m-3 0V{high:.1}m-3 0h6\"/>", x - 3.0);
        }
    }
    svg
}

fn spans(spans: &[Span], across: Scale) -> String {
    let (mut svg, mut free) = (String::new(), 0.0);
    for Span { from, to, label, .. } in spans {
        let [left, right] = [from, to].map(|end| across.at(*end).clamp(LEFT, RIGHT));
        svg += &format!("<path class=\"span\" d=\"M{left:.1} {TOP}H{right:.1}V{BOTTOM}H{left:.1}z\"/>");
        let (label, middle) = (cut(label, (right - left).max(40.0)), (left + right) / 2.0);
        let half = label.chars().count() as f64 * LETTER / 2.0;
        if middle - half >= free && right - left > 8.0 {
            svg += &text(middle, TOP - 4.0, "middle", &label);
            free = middle + half + 2.0;
        }
    }
    svg
}

/// A label that would cover another is left out, and stays as the line's tooltip.
fn lines(lines: &[Line], across: Scale, up: Scale) -> String {
    let (mut svg, mut taken) = (String::new(), Vec::<[f64; 3]>::new());
    for Line { x, y, label, .. } in lines {
        let width = label.chars().count() as f64 * LETTER;
        let (path, spots) = match (x.map(|x| across.at(x)), y.map(|y| up.at(y))) {
            (Some(x), _) => {
                let left = if x + width + 3.0 > RIGHT { x - 3.0 - width } else { x + 3.0 };
                (format!("M{x:.1} {TOP}V{BOTTOM}"), [12.0, 25.0, 38.0].map(|down| (left, TOP + down)))
            }
            (_, Some(y)) => (
                format!("M{LEFT} {y:.1}H{RIGHT}"),
                [(RIGHT - width, y - 4.0), (LEFT + 4.0, y - 4.0), (RIGHT - width, y + 12.0)],
            ),
            _ => continue,
        };
        svg += &format!("<path class=\"mark\" d=\"{path}\"><title>{}</title></path>", escape(label));
        let is_free = |(x, y): &(f64, f64)| {
            taken.iter().all(|[left, right, row]| (row - y).abs() > 12.0 || x + width < *left || x > right)
        };
        if let Some((x, y)) = spots.into_iter().find(is_free) {
            svg += &format!("<g class=\"halo\">{}</g>", text(x, y, "start", label));
            taken.push([x, x + width, y]);
        }
    }
    svg
}
