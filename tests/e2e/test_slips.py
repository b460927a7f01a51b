"""A slip in what the user wrote is named, or does no harm."""

import json

import numpy as np
import pytest
from rhythms import write_csv
from support import lazo, run

STEPS = "  steps: {type: sequence, steps: [{repeat: 2, steps: [{phase: tone, for: 3s}]}]}\n"
EEG = "  eeg: {type: input, channels: O1}\n"


@pytest.fixture
def graph(tmp_path):
    def write(nodes, more=""):
        (tmp_path / "graph.yaml").write_text(f"lazo: 1\n{more}nodes:\n{nodes}")
        return tmp_path / "graph.yaml"

    return write


@pytest.mark.parametrize("text", ["!Are you in pain?", "[Cold?, !Are you in pain?]", "! Are you?", "&Are you in pain?"])
def test_no_word_is_dropped_as_a_yaml_tag_or_anchor(graph, text):
    assert "would drop it" in lazo("check", graph(EEG, f"params:\n  asked: {text}\n"), status=2).stderr
    assert "would drop it" in lazo("check", "attention-ask", "--set", f"questions={text}", status=2).stderr


def test_a_setting_on_the_command_line_goes_on_past_a_hash(tmp_path):
    done = run("oddball-assess", tmp_path / "run", "--set", "condition=dose #2", "--duration=1s")
    assert done.summary["run"]["parameters"]["condition"] == "dose #2"


@pytest.mark.parametrize(
    ("node", "words"),
    [
        ("{type: player, in: steps, sounds: {tones: {tone: 1kHz, for: 1s}}}", "`it.sounds` names `tones`"),
        ("{type: pick, in: steps, labels: [Tnoe, end]}", "did you mean `tone`?"),
        ("{type: gate, in: {in: eeg, by: steps}, open: listen}", "there are: end, finished"),
        ("{type: epochs, in: {signal: eeg, onsets: steps}, window: [0s, 1s], labels: [Targt]}", "names `Targt`"),
    ],
)
def test_check_names_a_label_that_nothing_sends(graph, node, words):
    done = lazo("check", graph(f"{EEG}{STEPS}  it: {node}\n"))
    assert words in done.stderr and "is sound" not in done.stdout


def test_the_run_names_it_where_labels_are_not_known_ahead(graph, tmp_path):
    looped = "  later: {type: feedback, in: steps, like: events, delay: 20ms}\n"
    looped += "  it: {type: pick, in: later, labels: tones}\n"
    assert "The graph is sound" in lazo("check", graph(STEPS + looped)).stdout
    (warning,) = run(graph(STEPS + looped), tmp_path / "run").summary["warnings"]
    assert "`it.labels` names `tones`, but no event has that label; did you mean `tone`?" in warning


def test_any_means_every_label_in_every_setting(tmp_path, graph):
    assert len(run("steady-state", tmp_path / "a", "--set=repeats=1", "--set=dft.labels=any").summary["trials"]) == 2
    short = ["--set=segments=1", "--set=segment=2s", "--set=baseline=1s", "--set=pause=1s", "--set=speak=false"]
    done = run("alpha-regimen", tmp_path / "b", *short, "--set=scores.during=any")
    assert len(done.events("scores")) == len(done.summary["phases"]) == 7
    player = "  it: {type: player, in: steps, sounds: {any: {click: 1ms}}}\n"
    done = run(graph(STEPS + player, "record: [it.onsets]\n"), tmp_path / "c")
    assert [onset["label"] for onset in done.events("it.onsets")] == ["tone"] * 2


def test_users_text_cannot_steer_the_terminal(graph, tmp_path):
    path = graph(EEG, 'title: "a \\e[31mred \\u009b"\nparams: {note: {default: "\\e[2J", help: "\\e[2J"}}\n')
    table = write_csv(tmp_path / "in.csv", 100, **{"O1\u009b": np.sin(np.arange(300))})
    for command in [("check", path), ("graphs", path), ("info", table), ("info", table, "--json")]:
        done = lazo(*command)
        assert "\\u009b" in done.stdout and not {"\x1b", "\u009b"} & set(done.stdout + done.stderr)
    assert json.loads(done.stdout)["streams"][0]["channels"][0]["label"] == "O1\u009b"


def test_a_question_that_takes_too_long_to_say_is_refused_when_it_is_read(graph):
    question = "77777 " * 73
    nodes = f"{STEPS}  ask: {{type: questions, in: {{decisions: steps, requests: steps}}, questions: [{question}]}}\n"
    assert "more than a minute to say" in lazo("check", graph(nodes), status=2).stderr


def test_a_lock_in_declares_its_window_as_its_delay():
    (row,) = [line for line in lazo("check", "steady-state").stdout.splitlines() if line.startswith("dft ")]
    assert row.endswith(" 3.02 s") or row.endswith(" 3 s")
