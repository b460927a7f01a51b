"""Nodes in Python, held to NumPy's own results."""

import json
import textwrap

import numpy as np
import pytest
from rhythms import write_csv
from support import Run, lazo, run

NODE = '''
import os, sys, time
import numpy as np
from lazo.node import *

class Mine(Node):
    """Takes each block's mean away."""
    signal = SignalIn("Any signal.")
    out = SignalOut("The rest.")
    means = EventsOut("Each mean.", fields={"mean": "µV", "good": ""})
    scale_by = setting("A factor.", 1.0, range=(0, 10), live=True)
    %s

    def prepare(self):
        if self.scale_by == 7:
            raise Refusal("seven is not allowed", at="scale_by")

    def process(self):
        data = self.signal.data
        self.out.data = self.scale_by * (data - data.mean(axis=0))
        self.means.add(self.signal.times[0], "mean", mean=data.mean(), good=self.signal.good.mean())
        if 0.99 < self.time < 1.01:
            %s

    def finish(self):
        return {"draws": np.array([self.random.random(), np.random.rand(), np.nan])}
'''
GRAPH = """
    lazo: 1
    nodes:
      eeg: {type: input, channels: [O1, O2]}
      mine: {type: mine, in: eeg}
    record: [eeg, mine, mine.means]
"""


@pytest.fixture
def start(tmp_path):
    def start(*flags, at_one_second="print('at one')", attributes="", out="run", **options):
        (tmp_path / "mine.py").write_text(NODE % (attributes, at_one_second))
        (tmp_path / "graph.yaml").write_text(textwrap.dedent(GRAPH))
        return run(tmp_path / "graph.yaml", tmp_path / out, "--plugin", tmp_path / "mine.py", *flags, **options)

    return start


def verify(done, status=0):
    return lazo("replay", done.folder, "--verify", "--plugin", done.folder.parent / "mine.py", status=status)


def test_blocks_delay_settings_and_seed_are_exact_however_the_run_is_cut(start):
    flags = ["--duration=2012ms", "--seed=1", "--at=1500ms:set:mine.scale-by=3"]
    done, other = start(*flags), start(*flags, "--block=7", out="other")
    blocks = done.signal("eeg")[1][:500].reshape(100, 5, 2)
    expected = (blocks - blocks.mean(axis=1, keepdims=True)) * np.repeat([1, 3], [75, 25])[:, None, None]
    assert np.array_equal(done.signal("mine")[1], np.r_[np.zeros((25, 2)), expected.reshape(500, 2)[:478]])
    means = done.events("mine.means")
    assert [one["fields"]["mean"] for one in means[:-1]] == pytest.approx(blocks.mean(axis=(1, 2)))
    assert (len(means), means[-1]["time"], done.summary["run"]["timing"]["delays_s"]["mine"]) == (101, 2.0, 0.1)
    assert np.array_equal(done.signal("mine")[1], other.signal("mine")[1]) and means == other.events("mine.means")
    assert done.summary["nodes"]["mine"] == other.summary["nodes"]["mine"] and "at one" in done.stderr
    verify(done)
    assert "mine (mine.py)" in lazo("replay", done.folder, "--verify", status=2).stderr


def test_damage_reaches_the_node_by_channel_and_stays_with_its_output(start, tmp_path):
    values = np.random.default_rng(1).normal(0, 10, (2, 750))
    values[0, 500:505] = np.nan
    done = start("--input", write_csv(tmp_path / "a.csv", 250, O1=values[0], O2=values[1]))
    assert [one["fields"]["good"] for one in done.events("mine.means")[99:102]] == [1, 0.5, 1]
    changes = [(one["fields"]["frame"], one["flags"] & 1) for one in done.events("lazo/flags") if one["text"] == "mine"]
    assert changes[:5] == [(0, 1), (25, 0), (26, 0), (525, 1), (530, 0)]


@pytest.mark.parametrize(
    ("setting", "words"),
    [("scale-by=11", "from 0 to 10"), ("scale-by=7", "`mine.scale-by`: seven"), ("scale=1", "scale-by")],
)
def test_a_bad_setting_is_refused_like_any_other(start, setting, words):
    assert words in start("--duration=1s", f"--set=mine.{setting}", status=2).stderr


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("1 / 0", 'mine.py", line 23, in process'),
        ("sys.exit(3)", "SystemExit: 3"),
        ("os._exit(4)", "exit status: 4"),
        ("time.sleep(600)", "stuck or too slow"),
        ("self.out.data = data.T", "has the shape (2, 5), and needs (5, 2)"),
    ],
)
def test_a_live_node_that_fails_is_named_and_the_recording_is_whole(start, code, words):
    flags = ["--duration=3s", "--no-console"]
    done = start(*flags, at_one_second=code, attributes="patience = 3", fast=False, status=1)
    assert words in done.stderr and "`mine`" in done.summary["run"]["error"]
    times = done.signal("eeg/raw")[0]
    assert len(times) >= 250 and np.allclose(np.diff(times), 0.004) and "footer" in done.streams["eeg/raw"]


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("self.out.data[0] = np.nan", "holds NaN"),
        ("self.out = data", "was replaced"),
        ("self.out.units = 'mV'", "AttributeError"),
        ("self.means.add(1000 * self.time, 'late')", "times are in seconds"),
    ],
)
def test_a_slip_in_a_node_is_no_result(start, code, words):
    assert words in start("--duration=2s", at_one_second=code, status=1).stderr


def test_a_slow_node_holds_nothing_up_and_the_run_replays_exactly(start, tmp_path):
    once = f"os.path.exists({str(tmp_path / 'run/summary.json')!r}) or time.sleep(5)"
    done = start("--duration=8s", "--no-console", at_one_second=once, fast=False)
    assert "it is slow" in done.stderr and "missed its delay" in done.stderr
    made, blocks = done.signal("mine")[1], done.signal("eeg")[1].reshape(400, 5, 2)
    assert np.ptp(made[300:1400], axis=0).max() == 0 and len(done.events("mine.means")) == 400
    expected = (blocks - blocks.mean(axis=1, keepdims=True)).reshape(-1, 2)
    assert (made[-200:] == expected[-225:-25]).mean() > 0.5
    verify(done)


@pytest.mark.parametrize(
    ("text", "words"),
    [("def (", "SyntaxError"), ("import absent_module", "LAZO_PYTHON"), ("", "no subclass"), ("exit(0)", "it exited")],
)
def test_a_file_that_is_no_plugin_says_why(tmp_path, text, words):
    (tmp_path / "bad.py").write_text(text)
    assert words in lazo("nodes", "--plugin", tmp_path / "bad.py", status=2).stderr


def test_a_signal_of_its_own_rate_is_made_from_events(tmp_path):
    node = '''
        from lazo.node import *

        class CountMarks(Node):
            """Counts."""
            marks = EventsIn("Marks.")
            out = SignalOut("The count.", channels=["count"], rate=30)
            count = 0

            def process(self):
                self.count += sum(mark.text == "ä" for mark in self.marks)
                self.out.data[:] = self.count
    '''
    (tmp_path / "count.py").write_text(textwrap.dedent(node))
    nodes = {"eeg": {"type": "input"}, "me": {"type": "operator"}, "count": {"type": "count-marks", "in": "me"}}
    (tmp_path / "graph.yaml").write_text(json.dumps({"lazo": 1, "nodes": nodes, "record": ["count"]}))
    run(tmp_path / "graph.yaml", tmp_path / "run", "--plugin", tmp_path, "--duration=3s", "--at=1s:mark:ä")
    assert Run(tmp_path / "run").signal("count")[1][:, 0].tolist() == [0] * 33 + [1] * 57
