"""The round trip of 64 channels at 1 kHz through a node in Python, one frame at a time."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from support import run

NODE = '''
from lazo.node import Node, SignalIn, SignalOut, setting

class Double(Node):
    """Doubles a signal."""
    block = 0
    delay = setting("The time allowed.", "10ms", unit="s")
    signal = SignalIn("")
    out = SignalOut("")

    def process(self):
        self.out.data = 2 * self.signal.data
'''
GRAPH = "lazo: 1\nnodes:\n  eeg: {type: input}\n  mine: {type: %s, in: eeg}\nrecord: [mine]\n"
FRAMES = 10_000
os.environ["LAZO_PYTHON"] = sys.executable

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    (folder / "double.py").write_text(NODE)
    heading = "time (s)," + ",".join(f"E{channel} (uV)" for channel in range(64))
    rows = np.c_[np.arange(FRAMES) / 1000, np.random.default_rng(1).normal(0, 10, (FRAMES, 64))]
    np.savetxt(folder / "in.csv", rows, "%.3f", ",", header=heading, comments="")
    flags = ["--input", folder / "in.csv", "--plugin", folder / "double.py", "--no-report"]

    seconds = {}
    for kind in ["gain", "double"]:
        (folder / "graph.yaml").write_text(GRAPH % kind)
        done = run(folder / "graph.yaml", folder / kind, *flags, "--block=1", "--profile")
        seconds[kind] = done.summary["run"]["timing"]["node_seconds"]["mine"]
    ratio = seconds["double"] / seconds["gain"]
    print(f"With --fast, a call takes {seconds['double'] / FRAMES * 1e6:.0f} µs, {ratio:.0f} times that of `gain`.\n")

    # A frame that is not back within the delay, less its block of 1 ms, is flagged.
    print("| Live, back within | Frames |\n|---|---|")
    for allowed in [1, 2, 5]:
        live = [*flags, "--no-console", f"--set=mine.delay={allowed + 1}ms"]
        done = run(folder / "graph.yaml", folder / f"live{allowed}", *live, fast=False)
        made, given = done.signal("mine")[1][allowed + 1 :], done.signal("eeg/raw")[1][: -allowed - 1]
        print(f"| {allowed} ms | {(made == 2 * given).all(axis=1).mean():.1%} |")
