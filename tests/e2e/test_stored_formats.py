"""A sample of each version of each stored format opens in every later release. The fixtures never change."""

import json
import shutil

import numpy as np
import pytest
from support import ROOT, Run, lazo, run

FIXTURES = ROOT / "tests/fixtures/format-1"


def test_the_graph_runs_and_means_the_same(tmp_path):
    done = run(FIXTURES / "graph.yaml", tmp_path)
    assert [(event["time"], event["text"]) for event in done.events("ears.played")] == [
        (n / 2, "A high tone") for n in range(4)
    ]
    assert done.summary["epochs"] == 4


def test_the_run_folder_opens_whole(tmp_path):
    stored = Run(shutil.copytree(FIXTURES / "run", tmp_path / "stored"))
    assert "changed" not in lazo("replay", stored.folder, "--out", tmp_path / "again").stderr
    again = Run(tmp_path / "again")
    assert np.array_equal(again.signal("eeg/raw")[1], stored.signal("eeg/raw")[1])
    np.testing.assert_allclose(again.signal("clean")[1], stored.signal("clean")[1], atol=1e-6)
    assert again.summary["run"]["actions"] == stored.summary["run"]["actions"]
    for stream in ["steps", "ears.played", "average"]:
        moments = [
            [(event["time"], event["known"], event["label"]) for event in one.events(stream)] for one in (again, stored)
        ]
        assert moments[0] == moments[1] != []
    lazo("report", stored.folder)
    assert "Tones over alpha" in (stored.folder / "report.html").read_text()


def test_the_oddball_model_still_finds_the_response(tmp_path):
    flags = ["--set", f"model={FIXTURES / 'oddball-model.json'}", "--set", "blocks=60", "--seed", 2]
    assert run("oddball-retest", tmp_path, *flags).summary["verdict"] == "response"


def test_the_attention_model_still_reads_an_answer(tmp_path):
    flags = ["--set", f"model={FIXTURES / 'attention-model.json'}", "--set", "questions=[Ready?]", "--seed", 2]
    done = run("attention-ask", tmp_path, *flags, "--set", "eeg.sim.answers=[yes]", "--set", "limit=20min")
    assert [answer["answer"] for answer in done.summary["answers"]] == ["yes"]


@pytest.mark.parametrize(
    ("name", "graph", "settings"),
    [
        ("oddball", "oddball-retest", ["blocks=20", "eeg.sim.p300=20uV"]),
        ("attention", "attention-ask", ["questions=[Ready?]", "eeg.sim.answers=[no]", "eeg.sim.attention=400%"]),
        ("decoder", "imagery-control", []),
    ],
)
def test_a_model_of_version_2_keeps_its_history_and_its_participant(tmp_path, name, graph, settings):
    model = ROOT / f"tests/fixtures/models-2/{name}.json"
    flags = [f"--set={one}" for one in [f"model={model}", "eeg.sim.best-rate=5Hz", *settings]]
    assert "the reference A1" in lazo("check", graph, *flags, "--set=reference=A2", status=2).stderr
    assert "participant P1" in lazo("run", graph, *flags, "--fast", "--participant=P2", status=2, cwd=tmp_path).stderr
    summary = run(graph, tmp_path / "run", *flags, "--seed=2", *["--duration=5s"] * (name == "decoder")).summary
    if name == "decoder":
        assert sum(summary["nodes"]["control"]["counts"].values()) > 50
    else:
        assert (summary.get("verdict") or summary["answers"][0]["answer"]) in ("response", "no")


def test_a_sentence_may_be_reworded_by_another_release_but_other_text_may_not(tmp_path):
    nodes = "nodes: {eeg: {type: input}, steps: {type: sequence, steps: [{send: say, text: TEXT, for: 1s}]}}"
    (tmp_path / "graph.yaml").write_text(f"lazo: 1\n{nodes.replace('TEXT', 'One way.')}\nrecord: [steps]\n")
    folder = run(tmp_path / "graph.yaml", tmp_path / "run").folder
    graph, manifest = (folder / "graph.yaml").read_text(), json.loads((folder / "run.json").read_text())
    for release, text, status in [(manifest["lazo"], "Another.", 1), ("0.1.0", "Another.", 0), ("0.1.0", "left", 1)]:
        (folder / "graph.yaml").write_text(graph.replace("One way.", text))
        (folder / "run.json").write_text(json.dumps(manifest | {"lazo": release}))
        lazo("replay", folder, "--verify", status=status)
