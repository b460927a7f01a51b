"""What the engine itself costs: for each node, on two threads, as the work grows, and at the start."""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from support import BINARY, Run

ROUNDS = 5


def measure(graph: dict[str, Any] | str, *flags: str, kept: str | None = None) -> tuple[float, float, Any]:
    """The best wall time of the run itself in seconds, the process's peak memory in MB, and a recorded stream."""
    rounds = []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "graph.yaml").write_text(json.dumps(graph))
            chosen = graph if isinstance(graph, str) else folder / "graph.yaml"
            # A child of this process would inherit its peak memory, so `time` stands between.
            command = [
                "/usr/bin/time",
                "-f",
                "%M",
                BINARY,
                "run",
                chosen,
                "--fast",
                "--seed=1",
                "--out",
                folder / "run",
                *flags,
            ]
            peak = int(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()[-1]) / 1024
            done = Run(folder / "run")
            rounds.append((done.summary["run"]["timing"]["wall_seconds"], peak, kept and done.signal(kept)[1]))
    return min(rounds, key=lambda one: one[0])


def chain() -> None:
    def seconds(length: int) -> float:
        nodes = {f"n{n + 1}": {"type": "gain", "in": f"n{n}"} for n in range(length)}
        graph = {"lazo": 1, "nodes": {"n0": {"type": "subject", "channels": 1, "rate": 1000}, **nodes}}
        return measure(graph, "--block=1", "--duration=50s")[0]

    alone = seconds(0)
    print("| Chain of `gain` nodes, one frame a cycle | ns a node |\n|---|---|")
    for length in (100, 300, 1000):
        print(f"| {length} | {(seconds(length) - alone) / 50_000 / length * 1e9:.1f} |")


def threads() -> None:
    def timed(second_thread: str) -> tuple[float, float, Any]:
        nodes: dict[str, Any] = {"eeg": {"type": "subject", "channels": 64, "rate": 1000}}
        for branch, thread in [("a", "main"), ("b", second_thread)]:
            for step in range(6):
                nodes[f"{branch}{step}"] = {"type": "filterbank", "in": "eeg", "thread": thread}
                source = f"{branch}{step}-kept"
                nodes[source] = {"type": "select", "in": f"{branch}{step}.smoothed", "channels": "Ch1 alpha-broad"}
        return measure(
            {"lazo": 1, "nodes": nodes, "record": ["a5-kept", "b5-kept"]},
            "--duration=120s",
            "--no-report",
            kept="b5-kept",
        )

    one, two = timed("main"), timed("second")
    print("\n| Two branches of six 64-channel filterbanks | Seconds | Speed | Output |\n|---|---|---|---|")
    print(f"| One thread | {one[0]:.2f} | 1 | |")
    output = "identical" if np.array_equal(one[2], two[2]) else "DIFFERS"
    print(f"| Two threads | {two[0]:.2f} | {one[0] / two[0]:.2f} | {output} |")


def growth() -> None:
    print("\n| The alpha graph, with its report | Seconds | Over the first | Peak memory (MB) |\n|---|---|---|---|")
    first = None
    for channels, minutes in [(2, 2), (2, 20), (20, 2)]:
        flags = [f"--set=eeg.sim.channels={channels}", "--set=channels=all", f"--duration={minutes}min"]
        seconds, peak, _ = measure("alpha-feedback", *flags)
        first = first or seconds
        print(f"| {channels} channels, {minutes} min | {seconds:.2f} | {seconds / first:.1f} | {peak:.0f} |")


def start() -> None:
    times, peaks = [], []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            command = [BINARY, "demo", "--audio=none", "--duration=1s", "--out", folder]
            with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
                next(line for line in process.stderr or [] if line.startswith("running"))
                times.append(time.perf_counter() - began)
                status = Path(f"/proc/{process.pid}/status").read_text()
                peaks.append(int(status.split("VmHWM:")[1].split()[0]) / 1024)
                process.communicate()
    print(f"\nA live run with its console starts in {np.median(times) * 1e3:.0f} ms, and takes {max(peaks):.0f} MB.")


if __name__ == "__main__":
    os.environ["LC_ALL"] = "C"
    for part in (chain, threads, growth, start):
        part()
