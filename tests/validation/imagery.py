"""Measures `imagery-train` and `imagery-control` on real recordings, and `mismatch-negativity` over real background.

imagery.py [SHUFFLES [RUNS]]
"""

import shutil
import sys
import tempfile
from pathlib import Path

import mne
import numpy as np
from support import DATA, run

CLASSES = ("--set", "classes=[T1, T2]")
MOTOR = ["Fc3", "Fc4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6", "Cp3", "Cp4", "Pz"]


def held_out(folder: Path, files: list[Path]) -> None:
    summary = run("imagery-train", folder / "all", "--input", *files, *CLASSES, "--seed", 1).summary
    print(f"Runs held out: {45 * summary['accuracy']:.0f} of 45, p = {summary['p_value']}")


def control(folder: Path, files: list[Path]) -> None:
    """Each run is scored by a model of the others, in the windows that lie within a trial after its first 0.5 s."""
    right: dict[str, list[bool]] = {"none": [], "C3": [], "C3,Cz,C4": []}
    for file in files:
        others = [other for other in files if other != file]
        model = run("imagery-train", folder / file.stem, "--input", *others, *CLASSES, "--set", "decoder.shuffles=199")
        cues = [cue for cue in mne.read_annotations(file) if cue["description"] != "T0"]
        for lost, hits in right.items():
            flags = ("--input", file, "--set", f"model={model.folder}", "--set", f"exclude={lost}")
            stamps, scores = run("imagery-control", folder / f"{file.stem}-{lost}", *flags).signal("control.score")
            for cue in cues:
                during = scores[(stamps > cue["onset"] + 2.5) & (stamps < cue["onset"] + 4), 0]
                hits += list((during > 0) == (cue["description"] == "T2"))
    for lost, hits in right.items():
        print(f"Sliding windows with the right sign, channels lost: {lost}: {100 * np.mean(hits):.0f} %")


def shuffled(folder: Path, files: list[Path], count: int) -> None:
    """The markers of each run are shuffled. Twelve channels keep it quick."""
    raws = [mne.io.read_raw_edf(file).rename_channels(lambda name: name.strip(".")).pick(MOTOR) for file in files]
    tables = [np.c_[raw.times, raw.get_data(units="uV").T] for raw in raws]
    header = ",".join(["time (s)", *(f"{name} (uV)" for name in MOTOR), "marker"])
    rows = [[",".join(f"{value:.7g}" for value in row) for row in table] for table in tables]
    rng, p_values, responses = np.random.default_rng(0), [], 0
    paths = [folder / f"shuffled-{at}.csv" for at in range(len(files))]
    for seed in range(count):
        for raw, lines, path in zip(raws, rows, paths, strict=True):
            cues, marks = raw.annotations[raw.annotations.description != "T0"], np.zeros(len(lines), int)
            marks[raw.time_as_index(cues.onset, use_rounding=True)] = rng.permutation(1 + (cues.description == "T2"))
            path.write_text(
                "\n".join([header, *(f"{line},{mark}" for line, mark in zip(lines, marks, strict=True)), ""])
            )
        done = run("imagery-train", folder / "shuffled", "--input", *paths, "--set", "classes=[1, 2]", "--seed", seed)
        p_values.append(done.summary["p_value"])
        responses += done.summary["verdict"] == "response"
        shutil.rmtree(done.folder)
    shares = ", ".join(f"{np.sum(np.array(p_values) <= level)} with p ≤ {level}" for level in (0.05, 0.2))
    print(f"Shuffled markers: {responses} of {count} give `response`; {shares}")


def mismatch(folder: Path, count: int) -> None:
    backgrounds = sorted((DATA / "alpha").glob("*.edf"))
    for size in [0, 3, 5]:
        means = []
        for seed in range(count):
            flags = ("--input", f"sim:{backgrounds[seed % len(backgrounds)]}", "--set", f"eeg.sim.mismatch={size}uV")
            done = run("mismatch-negativity", folder / "mismatch", *flags, "--seed", 100 * size + seed)
            means += [peak["mean"] for peak in done.summary["peaks"] if peak["channel"] == "Fz"]
            shutil.rmtree(done.folder)
        reach = np.array([mean["high"] - mean["value"] for mean in means])
        print(
            f"Mismatch of {size} µV: the interval at Fz is below zero in {sum(mean['high'] < 0 for mean in means)} of "
            f"{count}; half its width is {reach.min():.1f} to {reach.max():.1f}"
        )


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit(f"skipped: no real recordings at {DATA}; set LAZO_DATA")
    mne.set_log_level("error")
    shuffles, runs = [*map(int, sys.argv[1:]), *[300, 10][len(sys.argv) - 1 :]]
    recordings = sorted((DATA / "imagery").glob("S001*.edf"))
    with tempfile.TemporaryDirectory() as scratch:
        held_out(Path(scratch), recordings)
        control(Path(scratch), recordings)
        shuffled(Path(scratch), recordings, shuffles)
        mismatch(Path(scratch), runs)
