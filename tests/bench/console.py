"""The alpha graph on 64 channels at 1 kHz, with no console and with all 64 drawn in Chromium."""

import tempfile
from pathlib import Path

import numpy as np
from browser import laptop_page, live_run
from support import Run, run

SECONDS, ROUNDS = 10, 3
FLAGS = ["--set=eeg.sim.channels=64", "--set=eeg.sim.rate=1kHz", "--set=channels=all", f"--duration={SECONDS}s"]


def timed(watched: bool) -> tuple[float, float, int]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if watched:
            with laptop_page() as page, live_run("alpha-feedback", folder, *FLAGS, "--wait") as (process, address):
                page.goto(address)
                page.click("#start")
                process.wait()
        else:
            run("alpha-feedback", folder, *FLAGS, "--audio=none", "--no-console", fast=False)
        timing = Run(folder).summary["run"]["timing"]
        return timing["latency"]["median_us"], timing["latency"]["p99_us"], timing["overruns"]


def main() -> None:
    rounds = np.array([(timed(False), timed(True)) for _ in range(ROUNDS)])
    middle, overruns = np.median(rounds, axis=0), rounds[:, :, 2].sum(axis=0)
    print("| | Median latency (µs) | Over no console | 99th percentile (µs) | Overruns |\n|---|---|---|---|---|")
    for name, (median, high, _), count in zip(["No console", "Page open"], middle, overruns, strict=True):
        print(f"| {name} | {median:.0f} | {median / middle[0][0]:.2f} | {high:.0f} | {count:.0f} |")


if __name__ == "__main__":
    main()
