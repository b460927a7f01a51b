use std::path::Path;

use lazo_sdk::Error;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use super::*;
use crate::Source;

const PART: &str = "lazo: 1
params: {hz: 50Hz}
inputs: [signal]
outputs: {out: notch}
nodes: {notch: {type: filter, in: signal, at: $hz}}";

const BASE: &str = "lazo: 1
question: {en: Is it there?, es: ¿Está?}
params:
  band: {default: alpha, label: Band, help: Which, options: [alpha, theta]}
  port: null
nodes:
  eeg: {type: input, channels: [007, 1.50, 2]}
  clean: {use: part, in: eeg, hz: 60Hz}
  out: {type: serial-out, when: $port, in: clean, port: $port}
  say: {type: player, in: [clean, out], text: {choose: $band, alpha: \"${band} costs $$5\", else: other}}
record: [clean, out]";

fn source(text: &str) -> Source {
    Source { name: "test.yaml".into(), text: text.into(), folder: "/graphs".into() }
}

fn load(text: &str) -> Result<Document, Fault> {
    Document::load(source(text), &|name, _| match name {
        "part" => Ok(source(PART)),
        "base" => Ok(source(BASE)),
        "itself" => Ok(source("lazo: 1\nextends: itself")),
        _ => Err(Error::new("no such graph")),
    })
}

fn settings(graph: &Graph) -> Value {
    graph.nodes.iter().map(|node| (node.name.clone(), node.settings.to_json())).collect()
}

fn refusal(text: &str) -> String {
    load(text).and_then(|document| document.flatten()).err().expect("a refusal").to_string()
}

#[test]
fn wording_has_languages_and_is_kept_by_a_variant_and_by_the_stored_graph() {
    let variant = load("lazo: 1\nextends: base\ntitle: {es: Otro, en: Other}\nparams: {band: theta}").unwrap();
    let stored = load(&variant.to_yaml()).unwrap();
    assert_eq!((stored.title(), stored.question()), ("Other", "Is it there?"));
    assert_eq!(stored.wording("question"), json!({"en": "Is it there?", "es": "¿Está?"}));
    assert_eq!(stored.parameters()[0].label, "Band");
    assert!(refusal("lazo: 1\nquestion: {en: Yes, or no}").contains("`question` must be text"));
}

#[test]
fn parameters_sub_graphs_and_conditions_are_settled() {
    let graph = load(BASE).unwrap().flatten().unwrap();
    let expected = json!({"eeg": {"channels": ["007", "1.50", 2]}, "clean/notch": {"at": "60Hz"}, "say": {"text": "alpha costs $5"}});
    assert_eq!(settings(&graph), expected);
    let sources = |node: &NodeSpec| -> Vec<_> {
        node.inputs.iter().flat_map(|wire| graph.resolve(&wire.link).unwrap()).map(|link| link.name).collect()
    };
    assert_eq!((sources(&graph.nodes[1]), sources(&graph.nodes[2])), (vec!["eeg".into()], vec!["clean/notch".into()]));
}

#[test]
fn a_variant_and_the_command_line_override_and_survive_being_written() {
    let mut document = load("lazo: 1\nextends: base\nparams: {band: THETA}\nnodes: {eeg: {rate: 1kHz}}").unwrap();
    for assignment in ["port=/dev/tty", "clean.hz=55Hz", "eeg.channels.1=Cz", "clean/notch.deep.er=[1, 2]"] {
        document.set(assignment, Path::new("/here")).unwrap();
    }
    let expected = json!({
        "eeg": {"channels": ["007", "Cz", 2], "rate": "1kHz"},
        "clean/notch": {"at": "55Hz", "deep": {"er": [1, 2]}},
        "out": {"port": "/dev/tty"},
        "say": {"text": "other"},
    });
    assert_eq!(settings(&document.flatten().unwrap()), expected);
    let alone = Document::load(source(&document.to_yaml()), &|_, _| Err(Error::new("no graphs"))).unwrap();
    assert_eq!(settings(&alone.flatten().unwrap()), expected);
}

#[test]
fn mistakes_are_shown_at_their_place() {
    let text = refusal("lazo: 1\nparams: {band: alpha}\nnodes:\n  a: {type: x, band: $bnad}");
    assert!(text.contains("test.yaml:4:22") && text.contains("did you mean `band`?"), "{text}");
    assert!(refusal("lazo: 1\nnodes:\n  a: {type: x}\n  a: {type: y}").contains("`a` is given twice"));
    assert!(refusal("lazo: 2\nnodes: {}").contains("format 2"));
    assert!(refusal("lazo: 1\nnodes: {a: {type: x}}\nset: {b.c: 1}").contains("unknown node `b`"));
}

#[test]
fn bombs_are_refused_with_the_limit() {
    let aliases: String = (1..30).map(|n| format!("  a{n}: &a{n} [*a{0}, *a{0}, *a{0}]\n", n - 1)).collect();
    assert!(refusal(&format!("lazo: 1\nnodes:\n  a0: &a0 x\n{aliases}")).contains("limit of 500000 values"));
    let doubling: String = (1..60).map(|n| format!("  p{n}: \"${{p{0}}}${{p{0}}}\"\n", n - 1)).collect();
    assert!(refusal(&format!("lazo: 1\nparams:\n  p0: x\n{doubling}")).contains("limit of 500000 values"));
    assert!(refusal(&format!("lazo: 1\nnodes: {}", "[".repeat(100_000))).contains("limit of 48 levels"));
    assert!(refusal(&"#".repeat(2 << 20)).contains("limit of 1048576 bytes"));
    assert!(refusal("lazo: 1\nextends: itself").contains("limit of 8 levels"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_text_survives_being_written(text in "\\PC*|[\\x00-\\x7f]{0,12}") {
        let mut document = load(BASE).unwrap();
        let place = document.root.place.clone();
        document.root.set("title", Item::text_at(&place, &text));
        let read = load(&document.to_yaml()).unwrap();
        prop_assert_eq!(read.title(), text);
    }

    #[test]
    fn a_damaged_graph_is_read_or_refused(at in 0..BASE.len(), cut in 0_usize..9, junk in "[]\\[{}:,&*$\"#\n a1.-]{0,4}") {
        let text = format!("{}{junk}{}", &BASE[..at], &BASE[(at + cut).min(BASE.len())..]);
        match load(&text).and_then(|document| document.flatten()) {
            Ok(graph) => prop_assert!(!graph.nodes.is_empty()),
            Err(fault) => prop_assert!(fault.to_string().contains("test.yaml:")),
        }
    }
}
