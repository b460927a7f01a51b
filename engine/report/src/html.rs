//! Text and numbers as they stand on the page. All that a run or a user wrote goes through [`escape`].

use lazo_sdk::Value;

pub(crate) fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub(crate) fn entries(value: &Value) -> impl Iterator<Item = (&String, &Value)> + Clone {
    value.as_object().into_iter().flatten()
}

pub(crate) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Three significant digits, or all of a whole number.
pub fn number(value: f64) -> String {
    match value.abs() {
        size if size.is_nan() => "–".into(),
        size if size == 0.0 || (100.0..1e9).contains(&size) => format!("{:.0}", value + 0.0),
        0.001..100.0 => {
            let scale = 10_f64.powi(2 - value.abs().log10().floor() as i32);
            format!("{}", (value * scale).round() / scale)
        }
        _ => format!("{value:.1e}"),
    }
}

/// A value in words, not yet escaped.
pub(crate) fn words(value: &Value) -> String {
    match value {
        Value::Null => "–".into(),
        Value::String(text) => text.clone(),
        Value::Number(given) if given.is_f64() => number(given.as_f64().unwrap_or(f64::NAN)),
        Value::Array(items) => items.iter().map(words).collect::<Vec<_>>().join(", "),
        Value::Object(entries) => {
            entries.iter().map(|(key, value)| format!("{key}: {}", words(value))).collect::<Vec<_>>().join("; ")
        }
        other => other.to_string(),
    }
}

pub(crate) fn tag(name: &str, text: &str) -> String {
    format!("<{name}>{}</{name}>\n", escape(text))
}

pub(crate) fn note(class: &str, text: &str) -> String {
    format!("<p class=\"{class}\">{}</p>\n", escape(text))
}

/// Nothing, if there are no rows.
pub(crate) fn table(heads: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let cells = |name: &str, cells: &mut dyn Iterator<Item = &str>| {
        cells.map(|cell| tag(name, cell)).collect::<String>().replace('\n', "")
    };
    let rows: String = rows
        .into_iter()
        .map(|row| format!("<tr>{}</tr>\n", cells("td", &mut row.iter().map(String::as_str))))
        .collect();
    if rows.is_empty() {
        return rows;
    }
    format!(
        "<table><thead><tr>{}</tr></thead><tbody>\n{rows}</tbody></table>\n",
        cells("th", &mut heads.iter().copied())
    )
}

/// Okabe and Ito's colours, which people with any common colour blindness can tell apart. Lines differ in dash too, for print.
pub(crate) const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#1b2430"];

/// A label in a drawing.
pub(crate) fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{}</text>", escape(words))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_three_digits() {
        let shown = [0.012345, -1.0, 99.96, 12345.6, 4e-31, -0.0].map(number);
        assert_eq!(shown, ["0.0123", "-1", "100", "12346", "4.0e-31", "0"]);
    }
}
