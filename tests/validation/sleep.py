"""Where `phase-locked-sleep` plays, in real sleep and in real waking EEG with added blinks."""

import sys
import tempfile
from pathlib import Path

import mne
import numpy as np
from scipy import signal
from sleepers import RATES, excerpt, sounds, with_blinks
from support import DATA

UNSTAGED = "--set=staged=false"


def asleep(scratch: Path) -> None:
    for number, rate in RATES.items():
        eeg, is_deep = excerpt(DATA, number)
        cases = {
            "unstaged": (eeg, rate, UNSTAGED),
            "staged": (eeg, rate),
            "at 250 Hz and twice the gain": (2 * signal.resample_poly(eeg, 250, rate), 250, "--set=least=75uV"),
        }
        for name, case in cases.items():
            inside = is_deep[(sounds(scratch / f"{number} {name}", *case) // 5).astype(int)]
            print(f"excerpt {number}, {name}: {inside.sum()} inside, {(~inside).sum()} outside")


def awake(scratch: Path) -> None:
    counts, files = [], sorted([*DATA.glob("rest/*.vhdr"), *DATA.glob("dry/*.vhdr"), *DATA.glob("alpha/*.edf")])
    for file in files:
        raw = mne.io.read_raw(file, verbose="error")
        eeg, rate = 1e6 * raw.get_data([name for name in raw.ch_names if name.startswith("Fz")])[0], raw.info["sfreq"]
        blinking = with_blinks(eeg, rate, 3)
        cases = [(eeg, rate), (blinking, rate), (blinking, rate, UNSTAGED)]
        counts.append([len(sounds(scratch / f"{file.stem} {nth}", *case)) for nth, case in enumerate(cases)])
    print(f"{len(files)} waking recordings; plain, with blinks, and those unstaged: {np.sum(counts, 0)} sounds")


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit(f"skipped: no real recordings at {DATA}")
    with tempfile.TemporaryDirectory() as folder:
        asleep(Path(folder))
        awake(Path(folder))
