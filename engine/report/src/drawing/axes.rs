//! The grid, the axes and their labels. The margins follow the labels, so that none is cut.

use lazo_sdk::Figure;

use super::canvas::{Canvas, FONT, ROW, text, width};
use super::lettering::wrap;
use super::scale::Scale;

const TOP: f64 = 18.0;
const BOTTOM: f64 = 180.0;
const RIGHT_MARGIN: f64 = 8.0;
/// A longer name of a category is not set upright, but numbered and given under the figure.
const LONGEST_UPRIGHT: f64 = 90.0;
/// So is a longer title of the y axis.
const MOST_TITLE_LINES: usize = 3;

#[derive(Clone, Copy)]
pub(super) struct Axes {
    pub(super) across: Scale,
    pub(super) up: Scale,
    full_width: f64,
}

fn y_title(figure: &Figure) -> Option<Vec<String>> {
    Some(wrap(&figure.y, (BOTTOM + TOP) / FONT)).filter(|lines| lines.len() <= MOST_TITLE_LINES)
}

fn upright(x: f64, y: f64, anchor: &str, words: &str) -> String {
    format!("<g transform=\"rotate(-90)\">{}</g>", text(-y, x, anchor, words))
}

impl Axes {
    pub(super) fn new(figure: &Figure, xs: Vec<f64>, ys: Vec<f64>, full_width: f64) -> Self {
        let up = Scale::new(ys, 0.06, BOTTOM, TOP);
        let widest = up.ticks(7.0).iter().map(|(_, words)| width(words)).fold(0.0, f64::max);
        let left = (y_title(figure).map_or(0, |lines| lines.len()) as f64 * ROW + widest + 12.0).round();
        Self { across: Scale::new(xs, 0.015, left, full_width - RIGHT_MARGIN), up, full_width }
    }

    pub(super) fn draw(self, figure: &Figure, categories: &[&str]) -> Canvas {
        let (left, right) = (self.across.from, self.across.to);
        let mut canvas = Canvas::new(String::new(), self.full_width, BOTTOM + 2.0);
        for (value, words) in self.up.ticks(7.0) {
            let (class, y) = (if value == 0.0 { "zero" } else { "grid" }, self.up.at(value));
            canvas.svg += &format!("<path class=\"{class}\" d=\"M{left} {y:.1}H{right}\"/>");
            canvas.svg += &text(left - 5.0, y + 4.0, "end", &words);
        }
        if categories.is_empty() {
            self.numbers(figure, &mut canvas);
        } else {
            self.categories(categories, &mut canvas);
        }
        canvas.svg += &format!("<path class=\"axis\" d=\"M{left} {TOP}V{BOTTOM}H{right}\"/>");
        for line in wrap(&figure.x, (right - left) / FONT) {
            canvas.height += ROW;
            canvas.svg += &text((left + right) / 2.0, canvas.height + 1.0, "middle", &line);
        }
        let title = y_title(figure);
        for (line, nth) in title.iter().flatten().zip(1..) {
            canvas.svg += &upright(f64::from(nth) * ROW - 2.0, (TOP + BOTTOM) / 2.0 + 1.0, "middle", line);
        }
        if title.is_none() {
            canvas.explain(format!("Upwards: {}", figure.y));
        }
        canvas.height += 6.0;
        canvas
    }

    fn numbers(self, figure: &Figure, canvas: &mut Canvas) {
        let (across, xs) = (self.across, figure.series.iter().flat_map(|series| &series.x));
        let is_count = xs.into_iter().all(|x| x.as_f64().is_some_and(|x| x.fract() == 0.0));
        let widest = across.ticks(10.0).iter().map(|(_, words)| width(words)).fold(25.0, f64::max);
        let most = ((across.to - across.from) / (widest + 10.0)).min(10.0);
        canvas.height += ROW;
        for (value, words) in across.ticks(if is_count { (across.high - across.low).min(most) } else { most }) {
            let (class, x, half) = (if value == 0.0 { "zero" } else { "grid" }, across.at(value), width(&words) / 2.0);
            canvas.svg += &format!("<path class=\"{class}\" d=\"M{x:.1} {TOP}V{BOTTOM}\"/>");
            canvas.svg += &text(x.min(self.full_width - half).max(half), canvas.height, "middle", &words);
        }
    }

    /// Level if they fit in three lines, and otherwise upright. Of more than fit side by side, every few are named.
    fn categories(self, names: &[&str], canvas: &mut Canvas) {
        let (room, top) = (self.across.at(1.0) - self.across.at(0.0), canvas.height);
        let place = |nth: usize| self.across.at(nth as f64);
        let wrapped: Vec<_> = names.iter().map(|name| wrap(name, (room - 4.0) / FONT)).collect();
        let lines = wrapped.iter().map(Vec::len).max().unwrap_or(1);
        if lines <= 3 && names.iter().flat_map(|name| name.split(' ')).all(|word| width(word) <= room - 4.0) {
            for (nth, lines) in wrapped.iter().enumerate() {
                for (line, row) in lines.iter().zip(1..) {
                    canvas.svg += &text(place(nth), top + f64::from(row) * ROW, "middle", line);
                }
            }
            canvas.height += lines as f64 * ROW;
            return;
        }
        let mut longest = 0.0_f64;
        for (nth, name) in names.iter().enumerate().step_by((FONT * 0.95 / room).ceil().max(1.0) as usize) {
            let is_long = width(name) > LONGEST_UPRIGHT;
            let shown = if is_long { format!("({})", nth + 1) } else { (*name).into() };
            if is_long {
                canvas.explain(format!("{shown} {name}"));
            }
            canvas.svg += &upright(place(nth) + 4.0, top + 3.0, "end", &shown);
            longest = longest.max(width(&shown));
        }
        canvas.height += longest + 3.0;
    }
}
