"""Measures `eog-offset` on the real recordings, on made glances and on noise."""

import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
from eye_signals import (
    SIMULATED,
    against_tracker,
    blinks_by_mne,
    distances,
    found_of,
    glance_scene,
    rebuilding_error,
    steps,
    table,
    times,
    write_table,
)
from support import DATA, run


def main(folder: Path) -> None:
    in_ear, two_axis = DATA / "eog/in-ear.csv", DATA / "eog/two-axis.csv"
    stamps, original = table(in_ear).T * [[1], [1000]]
    wander = 150 * stamps
    cases = [
        ("As recorded", original, ()),
        ("Six times as large", 6 * original, ()),
        ("Front end, loop off", original, (*SIMULATED, "--set", "loop=false")),
        ("Front end, loop on", original, SIMULATED),
        ("Drifting by 150 µV/s more, no front end", original - wander, ()),
        ("Drifting by 150 µV/s more, loop on", original - wander, SIMULATED),
    ]
    print("| In-ear recording | F1 | Size, r | Saturated | Steps | New saccades at a step | Largest error |")
    print("|---|---|---|---|---|---|---|")
    for index, (name, signal, flags) in enumerate(cases):
        done = run(
            "eog-offset",
            folder / str(index),
            "--input",
            write_table(folder / "in.csv", stamps, EOG=signal),
            "--seed",
            1,
            *flags,
        )
        cells = ["{:.3f} | {:.3f}".format(*against_tracker(done, DATA)) if done.summary["saccades"] else "0 | "]
        if flags:
            cells += [f"{done.summary['nodes']['offset']['saturated_percent']:.3f} %", len(steps(done))]
        else:
            plain = times(done, "saccades")
        if flags == SIMULATED:
            found = times(done, "saccades")
            new = np.sum((distances(found, steps(done)) < 0.4) & (distances(found, plain) > 0.1))
            cells += [new, f"{np.abs(rebuilding_error(done, signal)).max():.0f} µV"]
        print(f"| {name} | {' | '.join(map(str, cells + [''] * (5 - len(cells))))} |")

    done, truth = run("eog-offset", folder / "two", "--input", two_axis), blinks_by_mne(two_axis)
    blinks, saccades = times(done, "blinks"), times(done, "saccades")
    print(
        f"\nTwo axes: {np.sum(distances(truth, blinks) < 0.1)} of MNE's {len(truth)} blinks, "
        f"{np.sum(distances(blinks, truth) >= 0.1)} more blinks, and {len(saccades)} saccades, "
        f"of which {np.sum(distances(saccades, truth) < 0.3)} are within 300 ms of one of MNE's blinks."
    )

    print("\n| Dwell | Found at 250 and 1,000 Hz | Others | Found at 50 Hz | Others |\n|---|---|---|---|---|")
    for dwell in [0.1, 0.13, 0.18, 0.25, 0.5]:
        counts = np.zeros((2, 3), int)
        for rate, noise, saccade in product([50, 250, 1000], [5, 25], [0.04, 0.08]):
            script = glance_scene(folder / "in.csv", rate, [dwell] * 2, noise=noise, saccade=saccade)
            done = run("eog-offset", folder / f"{dwell}-{rate}-{noise}-{saccade}", "--input", folder / "in.csv")
            counts[int(rate == 50)] += [len(script), *found_of(done, script)]
        print(f"| {1000 * dwell:.0f} ms |", *(f"{hits} of {made} | {others} |" for made, hits, others in counts))

    stamps = np.arange(0, 600, 1 / 250)
    noise = np.random.default_rng(0).normal(0, 20, (2, len(stamps)))
    for axes in [{"HEOG": noise[0]}, {"HEOG": noise[0], "VEOG": noise[1]}]:
        done = run(
            "eog-offset", folder / f"noise-{len(axes)}", "--input", write_table(folder / "in.csv", stamps, **axes)
        )
        print(f"White noise, axes: {len(axes)}; saccades a minute: {len(done.summary['saccades']) / 10:.1f}")


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit(f"skipped: no real recordings at {DATA}; set LAZO_DATA")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
