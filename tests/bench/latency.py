"""From a sample's arrival to the end of the alpha graph, beside a bare thread's wake-up, with every core busy."""

import os
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from support import ROOT, run

SECONDS, ROUNDS = 10, 3


def time_bare(program: Path) -> tuple[float, float]:
    waits = np.array(subprocess.check_output([program, str(SECONDS * 1000)]).split(), float) / 1e3
    return np.median(waits), np.percentile(waits, 99)


def time_lazo(plugin: Path, channels: str) -> tuple[float, float]:
    flags = ["--plugin", plugin, "--input", "bench", "--set", f"channels={channels}", "--audio", "none", "--no-console"]
    with tempfile.TemporaryDirectory() as folder:
        timing = run("alpha-feedback", Path(folder), *flags, f"--duration={SECONDS}s", fast=False).summary["run"][
            "timing"
        ]
    assert timing["priority"], "this benchmark needs real-time priority"
    return timing["latency"]["median_us"], timing["latency"]["p99_us"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, ExitStack() as load:
        program, plugin = Path(folder) / "bare", Path(folder) / "amplifier.so"
        compile_it = [
            "cc",
            "-O2",
            "-I",
            ROOT / "engine/sdk/include",
            Path(__file__).with_name("amplifier.c"),
            "-lm",
            "-pthread",
        ]
        subprocess.run([*compile_it, "-o", program], check=True)
        subprocess.run([*compile_it, "-shared", "-fPIC", "-o", plugin], check=True)
        for _ in range(os.cpu_count() or 2):
            load.callback(subprocess.Popen(["timeout", "600", "sh", "-c", "while :; do :; done"]).terminate)
        rounds = [(time_bare(program), time_lazo(plugin, "Ch1,Ch2"), time_lazo(plugin, "all")) for _ in range(ROUNDS)]
    bare, two, eight = np.median(rounds, axis=0)
    print(f"8 channels at 1 kHz; the middle of {ROUNDS} rounds of {SECONDS} s.\n")
    print("| | Median (µs) | 99th percentile (µs) | Over the bare wake-up |\n|---|---|---|---|")
    for name, times in [("A bare wake-up", bare), ("Tones from two channels", two), ("Tones from all eight", eight)]:
        print(f"| {name} | {times[0]:.1f} | {times[1]:.1f} | {times[0] / bare[0]:.1f} and {times[1] / bare[1]:.1f} |")


if __name__ == "__main__":
    main()
