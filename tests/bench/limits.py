"""Jobs at the edge: heavy live graphs, a wide live training, the memory for an hour, and the size of recordings."""

import json
import subprocess
import tempfile
import time
from pathlib import Path

import pybv
from every_row import Size, labels, noise
from support import BINARY, lazo, run

HEAVY = [
    ({"type": "gain"}, 5000),
    ({"type": "fft", "window": "30s"}, 1000),
    ({"type": "coherence", "measure": "phase-locking", "band": [1, 45]}, 1000),
    ({"type": "statistic", "measure": "median"}, 5000),
]
RECORDED = [(8, 250), (16, 250), (32, 500), (64, 1000), (32, 2048), (64, 2048)]


def heavy_graphs(folder: Path) -> None:
    print(
        "\n| Live for 40 s on 64 simulated channels | Share of a core | Worst latency | Overruns |\n|---|---|---|---|"
    )
    for nth, (node, rate) in enumerate(HEAVY):
        nodes = {"eeg": {"type": "input", "sim": {"channels": 64, "rate": rate}}, "heavy": node | {"in": "eeg"}}
        (folder / "graph.yaml").write_text(json.dumps({"lazo": 1, "nodes": nodes}))
        flags = ["--duration=40s", "--profile", "--no-console", "--no-report"]
        timing = run(folder / "graph.yaml", folder / f"heavy-{nth}", *flags, fast=False).summary["run"]["timing"]
        share, worst = timing["node_seconds"]["heavy"] / 40, timing["latency"]["max_us"] / 1000
        print(f"| {node}, {rate} Hz | {share:.1%} | {worst:.1f} ms | {timing['overruns']} |", flush=True)


def live_training(folder: Path) -> None:
    """The wait is all that the command takes beyond the last stimulus's time, so it includes the start."""
    flags = ["--set=classifier=lda", "--set=channels=all", "--set=eeg.sim.channels=64", "--audio=none", "--no-console"]
    began = time.perf_counter()
    done = run("oddball-assess", folder / "lda", *flags, fast=False, timeout=900)
    wait = time.perf_counter() - began - done.events("onsets")[-1]["time"]
    print(f"\nA live oddball with `lda` on 64 channels had ended {wait:.1f} s after its last stimulus.")


def brainstem_hour(folder: Path) -> None:
    command = ["run", "abr-variance", "--fast", "--seed=1", "--set=sweeps=75600", "--out", folder / "abr"]
    timed = subprocess.run(["/usr/bin/time", "-f%M", BINARY, *command], capture_output=True, text=True, check=True)
    seconds = json.loads((folder / "abr/summary.json").read_text())["run"]["seconds"]
    print(f"\n{seconds:.0f} s of `abr-variance` took {int(timed.stderr.split()[-1]) * 1024 / 1e6:.0f} MB.")


def recording_sizes(folder: Path) -> None:
    print("\n| Channels | Rate | Times an input in µV | In tenths of a µV |\n|---|---|---|---|")
    for channels, rate in RECORDED:
        size, ratios = Size(channels, rate), []
        for resolution in (1, 0.1):
            pybv.write_brainvision(
                data=noise(size) * 1e-6, sfreq=rate, ch_names=labels(size), fname_base="in", folder_out=folder,
                resolution=resolution, overwrite=True,
            )  # fmt: skip
            out = folder / f"record-{channels}-{rate}-{resolution}"
            lazo("run", "record", "--fast", "--no-report", "--input", folder / "in.vhdr", "--out", out)
            ratios.append((out / "recording.xdf").stat().st_size / (folder / "in.eeg").stat().st_size)
        print(f"| {channels} | {rate} | {ratios[0]:.2f} | {ratios[1]:.2f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for measure in (recording_sizes, brainstem_hour, heavy_graphs, live_training):
            measure(Path(name))
