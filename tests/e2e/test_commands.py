"""The command line, as a newcomer meets it."""

import os
import subprocess

import pytest
from support import BINARY, ROOT, Run, lazo, run


def test_the_demo_runs_with_no_sound_card(tmp_path):
    done = lazo("demo", "--duration", "1s", cwd=tmp_path, env={**os.environ, "PULSE_SERVER": f"unix:{tmp_path}/none"})
    [folder] = (tmp_path / "runs").iterdir()
    assert "console: http://127.0.0.1:" in done.stderr
    assert {"recording.xdf", "summary.json", "report.html", "graph.yaml"} <= {file.name for file in folder.iterdir()}
    assert len(Run(folder).signal("envelope")[0]) == 250
    assert Run(folder).summary["run"]["timing"]["allocations"] == 0


def test_a_run_never_overwrites(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    assert "never overwrites" in lazo("demo", "--fast", "--out", tmp_path, status=2).stderr
    assert [file.name for file in tmp_path.iterdir()] == ["notes.txt"]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("alpha-fedback", "did you mean `alpha-feedback`?"),
        ("alpha-feedback --set chanels=O1", "did you mean `channels`?"),
        ("alpha-feedback --set envelope.bnad=theta", "did you mean `band`?"),
        ("alpha-feedback --set band=[8Hz,200Hz]", "250 Hz"),
        ("alpha-feedback --set band", "NAME=VALUE"),
        ("alpha-feedback --input missing.edf", "missing.edf"),
        ("alpha-feedback --input lls:EEG", "did you mean `lsl`?"),
        ("alpha-feedback --input cyton:/dev/none --fast", "only in real time"),
        ("alpha-feedback --fast", "--duration"),
        ("alpha-feedback --duration 30", "needs a unit"),
        ("alpha-feedback --at 3s:dance", "unknown action `dance`"),
        ("alpha-feedback --at 3s:set:ears.volume=900dB", "ears.volume"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(arguments, expected, tmp_path):
    assert expected in lazo("run", *arguments.split(), status=2, cwd=tmp_path).stderr
    assert list(tmp_path.iterdir()) == []


def test_an_error_shows_the_file_the_line_and_a_way_out(tmp_path):
    graph = """lazo: 1
nodes:
  eeg: {type: input, sim: {rate: 80Hz}}
  gamma: {type: filter, in: eeg, band: [25Hz, 45Hz]}"""
    (tmp_path / "my-study.yaml").write_text(graph)
    message = lazo("check", "my-study.yaml", status=2, cwd=tmp_path).stderr
    assert all(part in message for part in ["my-study.yaml:4:", "45 Hz", "80 Hz", "4│   gamma:", "help:"]), message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_graph_saved_on_windows_is_the_same_graph(encoding, tmp_path):
    text = "lazo: 1\ntitle: Sesión\nnodes:\n  eeg: {type: input, sim: {alpha: 30µV}}\n"
    (tmp_path / "clean.yaml").write_text(text)
    (tmp_path / "saved.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert lazo("check", tmp_path / "saved.yaml").stdout == lazo("check", tmp_path / "clean.yaml").stdout


def test_a_copied_graph_runs_like_the_shipped_one(tmp_path):
    lazo("graphs", "alpha-feedback", "--copy", cwd=tmp_path)
    assert "cannot be written" in lazo("graphs", "alpha-feedback", "--copy", status=2, cwd=tmp_path).stderr
    flags = ["--duration", "2s", "--seed", "5"]
    own, shipped = (
        run(tmp_path / "alpha-feedback.yaml", tmp_path / "a", *flags),
        run("alpha-feedback", tmp_path / "b", *flags),
    )
    assert (own.signal("envelope")[1] == shipped.signal("envelope")[1]).all()


def test_drawings_hold_every_connection(tmp_path):
    graph = "lazo: 1\nnodes:\n  a: {type: subject}\n  b: {type: gain, in: a}\n  c: {type: gain, in: b}\n"
    (tmp_path / "g.yaml").write_text(graph)
    assert "n0 --> n1\n  n1 --> n2" in lazo("check", tmp_path / "g.yaml", "--draw", "mermaid").stdout
    assert "n0 -> n1;\n  n1 -> n2;" in lazo("check", tmp_path / "g.yaml", "--draw", "dot").stdout


def test_refused_priority_is_explained_and_the_run_goes_on(tmp_path):
    # In a user namespace of its own even root may not raise a thread's priority.
    without = ["prlimit", "--rtprio=0", "unshare", "-r", BINARY]
    arguments = ["demo", "--duration", "0.5s", "--audio", "none", "--no-console", "--out", tmp_path]
    done = subprocess.run([*without, *arguments], capture_output=True, text=True, check=True)
    assert "rtprio" in done.stderr
    assert Run(tmp_path).summary["run"]["timing"]["priority"] is False
    assert "MEND  priority" in subprocess.run([*without, "doctor"], capture_output=True, text=True, check=True).stdout


def test_the_doctor_gives_a_remedy_for_missing_speech_and_a_broken_plugin(tmp_path):
    (tmp_path / "broken.so").write_text("no library")
    findings = lazo("doctor", "--plugin", tmp_path, env={**os.environ, "PATH": str(tmp_path)}).stdout
    assert "MEND  speech" in findings and "espeak-ng" in findings
    assert "broken.so cannot be loaded" in findings


def test_completions_know_the_flags():
    assert "--save-audio" in lazo("completions", "bash").stdout


@pytest.mark.parametrize(("name", "known"), [("band-pass", "filter"), ("ratio", "expression"), ("PLV", "coherence")])
def test_another_programs_name_for_a_job_leads_to_its_node(name, known, tmp_path):
    (tmp_path / "g.yaml").write_text(f"lazo: 1\nnodes:\n  a: {{type: {name}}}\n")
    assert f"help: `{known}`" in lazo("check", tmp_path / "g.yaml", status=2).stderr


def test_every_node_is_listed_under_a_job_and_the_patents_graphs_come_first():
    groups = {group.split("\n")[0]: group for group in lazo("nodes").stdout.split("\n\n")}
    assert "Other" not in groups and "  osc-out " in groups["Output"] and "  lsl-in " in groups["Input"]
    patents = lazo("graphs").stdout.split("\n\n")[0].splitlines()[1:]
    assert {line.split("-")[0].strip() for line in patents} == {"alpha", "oddball", "attention", "abr", "eog"}


def test_an_old_plugin_keeps_a_name_that_lazo_has_since_taken(tmp_path):
    frozen = ROOT / "tests/fixtures/abi-1"
    (tmp_path / "old.c").write_text((frozen / "plugin.c").read_text().replace("frozen-scale", "threshold"))
    subprocess.run(["cc", "-shared", "-fPIC", f"-I{frozen}", "-o", tmp_path / "old.so", tmp_path / "old.c"], check=True)
    done = lazo("nodes", "threshold", "--plugin", tmp_path / "old.so")
    assert "setting factor" in done.stdout and "replaces Lazo's own" in done.stderr
