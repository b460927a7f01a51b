"""The alpha graph on 64 channels at 1 kHz: with no console, and from `lazo console` with all 64 drawn in Chromium.

The order alternates, so that a machine that warms up or gets busy favours neither. Arguments: rounds, and seconds.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from browser import appointment, laptop_page
from playwright.sync_api import expect
from support import Run, run

FLAGS = ["--set=eeg.sim.channels=64", "--set=eeg.sim.rate=1kHz", "--set=channels=all", "--audio=none"]


def watched_run(folder: Path, seconds: int) -> Run:
    with laptop_page() as page, appointment(folder, *FLAGS) as (_, address):
        page.goto(address)
        page.select_option("#protocol", "alpha-feedback")
        page.fill("#duration", f"{seconds}s")
        page.click("#go")
        page.click("#start")
        expect(page.locator("#state")).to_have_text("Running", timeout=60_000)
        # Waiting for an element would have the browser poll beside the run.
        page.wait_for_timeout(1000 * seconds)
        expect(page.locator("#read")).to_be_visible(timeout=60_000)
    return Run(next(folder.glob("runs/*")))


def timed(is_watched: bool, seconds: int) -> tuple[float, float, int]:
    with tempfile.TemporaryDirectory() as name:
        if is_watched:
            done = watched_run(Path(name), seconds)
        else:
            done = run("alpha-feedback", Path(name), *FLAGS, f"--duration={seconds}s", "--no-console", fast=False)
        timing = done.summary["run"]["timing"]
        return timing["latency"]["median_us"], timing["latency"]["p99_us"], timing["overruns"]


def main(count: int = 4, seconds: int = 10) -> None:
    rounds = np.zeros((count, 2, 3))
    for nth in range(count):
        for is_watched in (nth % 2, 1 - nth % 2):
            rounds[nth, is_watched] = timed(bool(is_watched), seconds)
    middle, overruns = np.median(rounds, axis=0), rounds[:, :, 2].sum(axis=0)
    print("| | Median latency (µs) | Over no console | 99th percentile (µs) | Overruns |\n|---|---|---|---|---|")
    for name, (median, high, _), total in zip(["No console", "Page open"], middle, overruns, strict=True):
        print(f"| {name} | {median:.0f} | {median / middle[0][0]:.2f} | {high:.0f} | {total:.0f} |")
    ratios = ", ".join(f"{ratio:.2f}" for ratio in rounds[:, 1, 0] / rounds[:, 0, 0])
    print(f"\nThe ratio of the medians in each round of {seconds} s: {ratios}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
