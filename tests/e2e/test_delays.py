"""A signal that is merely late gives the results of one that is not."""

import json

import numpy as np
import pytest
from rhythms import write_csv
from support import lazo, run

RATE = 250
NODES = '''
from lazo.node import EventsIn, EventsOut, Node, SignalIn, SignalOut, setting


class Late(Node):
    """Changes nothing."""

    delay = setting("How late", "100ms", unit="s")
    signal = SignalIn("Any")
    out = SignalOut("The same")

    def process(self):
        self.out.data = self.signal.data


class ValueAt(Node):
    """The signal's value at each event."""

    signal = SignalIn("Any")
    cues = EventsIn("When")
    out = EventsOut("Each value", fields={"value": ""})

    def process(self):
        for cue in self.cues:
            self.out.add(cue.time, "value", value=self.signal.data[abs(self.signal.times - cue.time).argmin(), 0])
'''
LATE = {
    "python": {"type": "late", "in": "eeg", "delay": "1s"},
    "feedback": {"type": "feedback", "in": "eeg", "like": "eeg", "delay": "1s"},
}


def run_graph(folder, name, graph, *flags):
    (folder / "nodes.py").write_text(NODES)
    (folder / f"{name}.yaml").write_text(json.dumps({"lazo": 1} | graph))
    return run(folder / f"{name}.yaml", folder / name, "--plugin", folder / "nodes.py", "--seed", 1, *flags)


def oddball_after(node):
    return {"extends": "oddball-assess", "nodes": {"later": node, "clean": {"in": "later"}}}


@pytest.fixture
def ramp(tmp_path):
    """Its value is the time in seconds, and it has a marker at 2 and at 3 s."""
    frames = np.arange(6 * RATE)
    return ["--input", write_csv(tmp_path / "ramp.csv", RATE, Cz=frames / RATE, Marker=np.isin(frames, [500, 750]))]


@pytest.mark.parametrize("delay", ["100ms", "1s"])
def test_a_real_p300_survives_a_node_that_changes_nothing(data, tmp_path, delay):
    flags = ["--input", *sorted((data / "wet-oddball").glob("*.vhdr")), "--no-report"]
    flags += [f"--set={one}" for one in ["channels=all", "target=5", "standard=[1, 3]", "score.running=false"]]
    plain = run("oddball-assess", tmp_path / "plain", "--seed", 1, *flags).summary
    late = run_graph(tmp_path, "late", oddball_after(LATE["python"] | {"delay": delay}), *flags).summary
    assert late["verdict"] == plain["verdict"] == "response"
    assert late["auc"] == pytest.approx(plain["auc"], abs=1e-9)
    assert late["nodes"]["average"]["figures"] == plain["nodes"]["average"]["figures"]


@pytest.mark.parametrize("way", LATE)
def test_a_late_signal_keeps_its_response_and_its_bad_channel(tmp_path, way):
    flags = ["--set", "blocks=22", "--set", "eeg.sim.p300=20uV", "--set", "eeg.sim.loose=Oz", "--no-report"]
    plain = run("oddball-assess", tmp_path / "plain", "--seed", 1, *flags).summary
    late = run_graph(tmp_path, "late", oddball_after(LATE[way]), *flags).summary
    assert late["verdict"] == plain["verdict"] == "response"
    assert late["nodes"]["score"]["account"] == plain["nodes"]["score"]["account"]
    assert late["auc"] == pytest.approx(plain["auc"], abs=1e-3)


@pytest.mark.parametrize("way", LATE)
def test_events_meet_a_late_signal_at_their_own_moment(tmp_path, ramp, way):
    nodes = {
        "eeg": {"type": "input"},
        "later": LATE[way],
        "cut": {"type": "epochs", "in": {"signal": "later", "onsets": "eeg.markers"}, "window": ["0s", "8ms"]},
        "own": {"type": "value-at", "in": {"signal": "later", "cues": "eeg.markers"}},
        "passed": {"type": "threshold", "in": "later", "level": 2.5},
    }
    done = run_graph(tmp_path, "run", {"nodes": nodes, "record": ["cut", "own", "passed.events"]}, *ramp)
    assert [(one["time"], one["data"][0]) for one in done.events("cut")] == [(2, 2), (3, 3)]
    assert [(one["time"], one["fields"]["value"]) for one in done.events("own")] == [(2, 2), (3, 3)]
    assert [one["time"] for one in done.events("passed.events")] == [pytest.approx(2.5, abs=1.01 / RATE)]
    lazo("replay", done.folder, "--verify", "--plugin", tmp_path / "nodes.py")


@pytest.mark.parametrize(("way", "difference"), [("python", 0), ("feedback", 1)])
def test_a_signal_waits_for_a_late_one_unless_the_delay_was_asked_for(tmp_path, ramp, way, difference):
    nodes = {
        "eeg": {"type": "input"},
        "later": LATE[way],
        "apart": {"type": "expression", "in": ["eeg", "later"], "formula": "eeg - later"},
    }
    values = run_graph(tmp_path, "run", {"nodes": nodes, "record": ["apart"]}, *ramp).signal("apart")[1]
    np.testing.assert_allclose(values[RATE:], difference, atol=1e-6)


def test_a_phase_is_foreseen_past_a_late_signal(tmp_path):
    seconds, noise = np.arange(40 * RATE) / RATE, np.random.default_rng(1).normal(0, 1, 40 * RATE)
    path = write_csv(tmp_path / "alpha.csv", RATE, O1=20 * np.cos(2 * np.pi * 10 * seconds) + noise)
    nodes = {
        "eeg": {"type": "input"},
        "later": LATE["python"] | {"delay": "48ms"},
        "phase": {"type": "band-phase", "in": "later", "band": ["8Hz", "12Hz"]},
    }
    phases = run_graph(tmp_path, "run", {"nodes": nodes, "record": ["phase"]}, "--input", path).signal("phase")[1]
    errors = np.exp(1j * (np.radians(phases[:, 0]) - 2 * np.pi * 10 * seconds))[20 * RATE :]
    assert abs(np.degrees(np.angle(errors.mean()))) < 15
