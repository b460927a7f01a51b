"""LSL in, a band-pass, LSL out: from the push of a sample to the pull of its result, 8 channels at 1 kHz."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pylsl
from live import PATIENCE, outlet, process, sleep_until
from peers import python_of
from support import BINARY

CHANNELS, RATE, SAMPLES, ROUNDS = 8, 1000, 4000, 3
PEER = Path(__file__).with_name("lsl_peer.py")
GRAPH = """lazo: 1
nodes:
  eeg: {type: input}
  band: {type: filter, in: eeg, band: [8Hz, 12Hz], order: 4}
  back: {type: lsl-out, in: band}
"""


def connect(source: Any, name: str) -> Any:
    """Some peers open their outlet only when data flow, so they are fed until theirs answers, and then drained."""
    finder, inlet, deadline = pylsl.ContinuousResolver("name", name), None, time.monotonic() + PATIENCE
    while inlet is None or inlet.pull_sample(0.0)[0] is None:
        assert time.monotonic() < deadline, f"{name} gives nothing"
        source.push_sample([0.0] * CHANNELS)
        time.sleep(1 / RATE)
        if inlet is None and (found := finder.results()):
            inlet = pylsl.StreamInlet(found[0])
    while inlet.pull_sample(0.3)[0] is not None:
        pass
    return inlet


def measure(source: Any, inlet: Any) -> np.ndarray:
    """Microseconds. A sample is sent only when the one before is back, so a slow peer builds up no queue."""
    waits, due = [], time.monotonic()
    for values in np.random.default_rng(1).normal(0, 20, (SAMPLES + RATE, CHANNELS)).tolist():
        sleep_until(due := max(due + 1 / RATE, time.monotonic()))
        sent = time.monotonic()
        source.push_sample(values)
        assert inlet.pull_sample(PATIENCE)[0] is not None
        waits.append(time.monotonic() - sent)
    return np.array(waits[RATE:]) * 1e6


class Source:
    """An outlet whose stamps count its samples, so that the pauses of this benchmark are no gaps."""

    def __init__(self, name: str) -> None:
        self.outlet, self.stamp = outlet(name, RATE, [(f"E{n}", "uV") for n in range(CHANNELS)]), time.monotonic()

    def push_sample(self, values: list[float]) -> None:
        self.stamp += 1 / RATE
        self.outlet.push_sample(values, self.stamp)


def contend(contender: str, number: int) -> np.ndarray:
    names = [f"{end}-{contender.replace(' ', '-')}-{number}" for end in ["to", "from"]]
    source = Source(names[0])
    with tempfile.TemporaryDirectory() as folder:
        if contender.startswith("Lazo"):
            (graph := Path(folder) / "loop.yaml").write_text(GRAPH)
            command = [
                BINARY,
                "run",
                graph,
                "--no-console",
                "--input",
                f"lsl:{names[0]}",
                "--set",
                f"back.name={names[1]}",
            ]
            if contender != "Lazo":
                command = ["prlimit", "--rtprio=0", "setpriv", "--bounding-set=-sys_nice", *command]
        else:
            python = sys.executable if contender == "relay" else python_of(contender)
            command = [python, PEER, contender, *names]
        with process(
            *command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, process_group=0
        ) as child:
            try:
                return measure(source, connect(source, names[1]))
            finally:
                os.killpg(child.pid, signal.SIGKILL)


def main() -> None:
    contenders = ["relay", "Lazo", "Lazo without priority", "ezmsg", "timeflux"]
    rounds = [[contend(contender, number) for contender in contenders] for number in range(ROUNDS)]
    figures = np.median(np.percentile(rounds, [50, 99], axis=2), axis=1).T
    print("| Between inlet and outlet | Median | 99th percentile | Against the bare relay |\n|---|---|---|---|")
    for name, (median, tail), (times, tail_times) in zip(contenders, figures, figures / figures[0], strict=True):
        print(f"| {name} | {median:.0f} µs | {tail:.0f} µs | {times:.2f} and {tail_times:.2f} times |")


if __name__ == "__main__":
    main()
