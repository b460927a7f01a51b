//! Writes [`Item`]s as YAML that reads back the same.

use super::{Data, Item};

const WIDTH: usize = 120;

pub(super) fn to_yaml(root: &Item) -> String {
    let mut text = String::new();
    block(root, 0, &mut text);
    text.trim_start().to_owned() + "\n"
}

fn block(item: &Item, indent: usize, text: &mut String) {
    let children: Vec<(String, &Item)> = match &item.data {
        Data::Map(entries) => entries.iter().map(|entry| (scalar(&entry.key, false) + ":", &entry.item)).collect(),
        _ => item.items().iter().map(|item| ("-".into(), item)).collect(),
    };
    for (lead, child) in children {
        text.push_str(&format!("\n{:indent$}{lead}", ""));
        let line = flow(child);
        let fits = indent + lead.len() + line.len() < WIDTH && (indent > 0 || child.depth() < 2);
        if fits || child.weight() == 1 || child.depth() == 0 {
            text.push_str(&format!(" {line}"));
        } else {
            block(child, indent + 2, text);
        }
    }
}

/// The item on one line.
pub(super) fn flow(item: &Item) -> String {
    match &item.data {
        Data::Null => "null".into(),
        Data::Scalar { text, quoted } => scalar(text, *quoted),
        Data::List(items) => format!("[{}]", items.iter().map(flow).collect::<Vec<_>>().join(", ")),
        Data::Map(entries) => {
            let pairs = entries.iter().map(|entry| format!("{}: {}", scalar(&entry.key, false), flow(&entry.item)));
            format!("{{{}}}", pairs.collect::<Vec<_>>().join(", "))
        }
    }
}

fn scalar(text: &str, quoted: bool) -> String {
    let harmless = text.chars().all(|c| c.is_alphanumeric() || " ._-+/$%()".contains(c));
    let starts_well = !text.starts_with(['%', ' ']) && !text.starts_with("- ") && !matches!(text, "" | "-");
    if !quoted && harmless && starts_well && !text.ends_with(' ') && !text.starts_with("---") {
        return text.into();
    }
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_control() || "\u{2028}\u{2029}\u{FEFF}\u{FFFE}\u{FFFF}".contains(c) => format!("\\u{:04X}", c as u32),
        _ => c.into(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}
