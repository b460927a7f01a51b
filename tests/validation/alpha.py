"""Scores `alpha-feedback` on five people's resting EEG: as recorded, and as other amplifiers would give it."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from rhythms import EDF_RATE, PEAKS, loudness, pitches, read_channel, score_and_lag, true_envelope, write_csv
from scipy import signal
from support import DATA, run


def recording(person: str, eyes: str = "closed") -> Path:
    return DATA / f"alpha/{person}R0{1 if eyes == 'open' else 2}.edf"


def by_person(folder: Path) -> None:
    print("| Person | Score | Envelope lag | Loudness score | Loudness lag | Highest level | Median beat | Own peak |")
    print("|---" * 8 + "|")
    for person, peak in PEAKS.items():
        done = run("alpha-feedback", folder / person, "--input", recording(person), "--set=channels=O1", "--save-audio")
        truth = true_envelope(read_channel(recording(person), "O1"), EDF_RATE)
        left, right = done.audio()[1].T
        score, lag = score_and_lag(done.signal("envelope")[1][:, 0], truth, EDF_RATE)
        heard, heard_lag = score_and_lag(loudness(left, EDF_RATE), truth, EDF_RATE)
        level, beat = 20 * np.log10(np.abs(left).max()), 450 - np.median(pitches(right))
        print(
            f"| {person} | {score:.3f} | {lag * 1e3:.0f} ms | {heard:.3f} | {heard_lag * 1e3:.0f} ms "
            f"| {level:.1f} dBFS | {beat:.2f} Hz | {peak} Hz |"
        )


def by_case(folder: Path) -> None:
    print("\n| Input | Mean score | Mean lag | Estimate over truth |\n|---|---|---|---|")
    cases = [("O1", "closed", "alpha-broad", rate, True) for rate in (125, 250, 1000, 16000)]
    cases = [("O1", "closed", "alpha-broad", EDF_RATE, False), *cases]
    cases += [(site, eyes, "alpha-broad", EDF_RATE, False) for site, eyes in (("Pz", "closed"), ("O1", "open"))]
    cases += [("Fz", "closed", "theta-broad", EDF_RATE, False)]
    for index, (site, eyes, band, rate, is_raw) in enumerate(cases):
        clean = {
            name: signal.resample_poly(read_channel(recording(name, eyes), site), rate, EDF_RATE) for name in PEAKS
        }
        time = np.arange(60 * rate) / rate
        added = is_raw * (40_000 + 20 * time + 200 * np.sin(2 * np.pi * 50 * time))
        file = write_csv(folder / "input.csv", rate, **{name: eeg + added for name, eeg in clean.items()})
        done = run("alpha-feedback", folder / str(index), "--input", file, "--set=channels=all", f"--set=band={band}")
        pairs = list(
            zip(done.signal("envelope")[1].T, (true_envelope(eeg, rate, band) for eeg in clean.values()), strict=True)
        )
        score, lag = np.mean([score_and_lag(estimate, truth, rate) for estimate, truth in pairs], axis=0)
        ratio = np.mean([estimate[5 * rate :].mean() / truth[5 * rate :].mean() for estimate, truth in pairs])
        name = f"{site}, eyes {eyes}, {band}" + is_raw * f", at {rate} Hz with offset, drift and mains"
        print(f"| {name} | {score:.3f} | {lag * 1e3:.0f} ms | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    if not (DATA / "alpha").is_dir():
        print(f"skipped: no real recordings at {DATA}; set LAZO_DATA")
        sys.exit()
    with tempfile.TemporaryDirectory() as scratch:
        by_person(Path(scratch))
        by_case(Path(scratch))
