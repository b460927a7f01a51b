"""Accuracy and false detections of `steady-state` on real recordings.

Usage: steady_state.py [STUDY...], of listening, flicker, rest and added. Together they take about two minutes.
"""

import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from steady_records import analyse, flicker_rate, read_recording, write_recording
from study_tables import row, share, table
from support import DATA

WORK = Path(tempfile.mkdtemp(prefix="lazo-steady-"))
OCCIPITAL = ["Po7", "Po3", "Poz", "Po4", "Po8", "O1", "Oz", "O2"]


def trials(file: Path, rates: Sequence[float], *settings: str) -> list[dict[str, Any]]:
    found = analyse(file, WORK / "run", rates, *settings)["trials"]
    shutil.rmtree(WORK / "run")
    return found


def count(found: list[dict[str, Any]], key: str) -> str:
    return share(sum(trial[key] for trial in found), len(found))


def marked(file: Path, window: float, names: Sequence[str] | None, size: float = 0, is_always_on: bool = True) -> Path:
    """A resting recording with a marker for each window, and perhaps a 10 Hz sine that is largest at Oz."""
    rate, channels, _ = read_recording(file)
    time = np.arange(len(next(iter(channels.values())))) / rate
    gains = dict(zip(OCCIPITAL, [0.3, 0.6, 0.8, 0.6, 0.3, 0.8, 1, 0.8], strict=True))
    starts = np.arange(0.5, time[-1] - window - 1, window)
    sine = size * np.sin(2 * np.pi * 10 * time) * (is_always_on | (time >= starts[0]) & (time < starts[-1] + window))
    channels = {name: channels[name] + gains.get(name, 0) * sine for name in names or channels}
    return write_recording(WORK / "rest", rate, channels, [(at, 1) for at in starts])


def listening() -> None:
    table("Listening", "Right rate", "`detected`")
    played = {"1": 45, "2": 40.018}
    for channels in ["[TP9, TP10]", "[TP9, AF7, AF8, TP10]"]:
        files = sorted(DATA.glob("steady-state/*.csv"))
        found = [trial for file in files for trial in trials(file, [45, 40.018], f"channels={channels}")]
        row(
            channels,
            share(sum(one["frequency"] == played[one["marker"]] for one in found), len(found)),
            count(found, "detected"),
        )


def flicker() -> None:
    table("Flicker", "Right rate", "`detected`", "`detected` at rest")
    rng = np.random.default_rng(1)
    cases = [("Default", None, []), ("`harmonics=1`", None, ["harmonics=1"]), ("Oz excluded", None, ["exclude=Oz"])]
    for name, noise, settings in [*cases, ("Oz flat", 0, []), ("Oz at 50 µV", 50, []), ("Oz at 500 µV", 500, [])]:
        found = []
        for file in sorted(DATA.glob("flicker/*.vhdr")):
            if noise is not None:
                rate, channels, markers = read_recording(file)
                channels["Oz"] = rng.normal(0, noise, len(channels["Oz"]))
                file = write_recording(WORK / "spoilt", rate, channels, markers)
            found += trials(file, [13, 17, 21], *settings)
        lit, dark = ([one for one in found if bool(flicker_rate(one)) == is_lit] for is_lit in (True, False))
        right = share(sum(one["frequency"] == flicker_rate(one) for one in lit), len(lit))
        row(name, right, count(lit, "detected"), count(dark, "detected"))


def rest() -> None:
    table("No stimulus", "Rates (Hz)", "Usable windows", "`detected`, of those")
    near_alpha = [[8], [9], [10], [10.5], [11], [12], [9, 10, 11], [8, 10, 12]]
    others = [[5], [6], [15], [21], [13, 17, 21]]
    cases = [
        *(
            (f"Eyes closed, {len(names or range(64))} channels", "alpha/*R02.edf", 3, names, near_alpha)
            for names in (["Oz"], OCCIPITAL, None)
        ),
        *(
            (f"Eyes closed, 8 channels, {window} s", "alpha/*R02.edf", window, OCCIPITAL, near_alpha)
            for window in (1, 2, 6)
        ),
        ("Eyes closed, 8 channels", "alpha/*R02.edf", 3, OCCIPITAL, others),
        ("Dry electrodes", "dry/*.vhdr", 3, None, near_alpha + others),
        ("Strong mains", "mains/*.vhdr", 3, None, [[25], [24, 26], [12.5], [20, 25, 30], [13, 17, 21], [40, 45]]),
    ]
    for name, pattern, window, names, rate_sets in cases:
        found, mains = [], "mains=60Hz" if pattern.startswith("alpha") else "mains=[50Hz, 60Hz]"
        for file in sorted(DATA.glob(pattern)):
            path = marked(file, window, names)
            found += [trial for rates in rate_sets for trial in trials(path, rates, f"window={window}s", mains)]
        usable = [trial for trial in found if trial["usable"]]
        row(name, rate_sets, f"{len(usable)} of {len(found)}", count(usable, "detected"))


def added() -> None:
    table("A 10 Hz sine added to rest, always and then in the windows alone", *["Right rate", "`detected`"] * 2)
    for eyes, pattern, sizes in [("open", "alpha/*R01.edf", (3, 6, 12)), ("closed", "alpha/*R02.edf", (12, 24, 48))]:
        for size in sizes:
            cells = []
            for is_always_on in (True, False):
                files = (marked(file, 3, OCCIPITAL, size, is_always_on) for file in sorted(DATA.glob(pattern)))
                found = [trial for file in files for trial in trials(file, [8, 10, 12], "mains=60Hz")]
                cells += [share(sum(one["frequency"] == 10 for one in found), len(found)), count(found, "detected")]
            row(f"Eyes {eyes}, {size} µV", *cells)


if __name__ == "__main__":
    studies = {one.__name__: one for one in (listening, flicker, rest, added)}
    try:
        if not DATA.is_dir():
            sys.exit(f"There are no real recordings at {DATA}; set LAZO_DATA.")
        for study in sys.argv[1:] or studies:
            studies[study]()
    finally:
        shutil.rmtree(WORK)
