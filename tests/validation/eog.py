"""Measures `eog-offset` on the real recordings."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from eye_signals import (
    SIMULATED,
    against_tracker,
    blinks_by_mne,
    distances,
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


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit(f"skipped: no real recordings at {DATA}; set LAZO_DATA")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
