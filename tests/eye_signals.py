"""Scores of `eog-offset` against outside truth, for its tests and its validation."""

from pathlib import Path

import numpy as np
from support import Run

SIMULATED = ("--set", "front-end=simulated")


def table(path: Path) -> np.ndarray:
    return np.loadtxt(path, delimiter=",", skiprows=1)


def write_table(path: Path, times: np.ndarray, **channels: np.ndarray) -> Path:
    header = ",".join(["time (s)", *(f"{name} (uV)" for name in channels)])
    np.savetxt(path, np.column_stack([times, *channels.values()]), "%.6f", ",", header=header, comments="")
    return path


def times(run: Run, key: str) -> np.ndarray:
    return np.array([event["time"] for event in run.summary[key]])


def distances(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """From each of these times to the nearest of those."""
    return np.abs(these[:, None] - those).min(axis=1, initial=np.inf)


def against_tracker(run: Run, data: Path) -> tuple[float, float]:
    """F1 and the correlation of sizes. A hit is within 250 ms of a tracker saccade of 5° or more, with its sign."""
    truth = table(data / "eog/in-ear-saccades.csv")
    truth = truth[np.abs(truth[:, 1]) >= 5]
    found, pairs = run.summary["saccades"], {}
    for saccade in found:
        near = (np.abs(truth[:, 0] - saccade["time"]) <= 0.25) & (truth[:, 1] * saccade["horizontal_uv"] > 0)
        for index in [index for index in np.flatnonzero(near) if index not in pairs][:1]:
            pairs[index] = (truth[index, 1], saccade["horizontal_uv"])
    return 2 * len(pairs) / (len(found) + len(truth)), np.corrcoef(np.transpose(list(pairs.values())))[0, 1]


def blinks_by_mne(path: Path) -> np.ndarray:
    import mne

    values = table(path)
    rate = (len(values) - 1) / values[-1, 0]
    raw = mne.io.RawArray(values[:, 2:].T * 1e-6, mne.create_info(["VEOG"], rate, "eog"), verbose=False)
    return mne.preprocessing.find_eog_events(raw, verbose=False)[:, 0] / rate


def steps(run: Run) -> np.ndarray:
    """The times at which the offset was stepped."""
    return np.array([event["time"] for event in run.events("offset.byte")[1:]])


def rebuilding_error(run: Run, original: np.ndarray) -> np.ndarray:
    """The rebuilt signal less the original, from 2 s on, less their difference then. It lags by two samples."""
    stamps, rebuilt = run.signal("offset")
    error = (rebuilt[2:, 0] - original[: len(rebuilt) - 2])[stamps[2:] >= 2]
    return error - error[0]


def glance_scene(
    path: Path, rate: float, dwells: list[float], size: float = 300, noise: float = 8, saccade: float = 0.05
) -> list[tuple[float, str]]:
    """Writes glances out and back in all four directions, among blinks of 300 µV, and returns what happens when.

    A dwell runs from the start of one saccade to the start of the next.
    """
    stamps = np.arange(0, 6 + 10 * len(dwells), 1 / rate)
    axes, script = np.random.default_rng(0).normal(0, noise, (2, len(stamps))), []

    def move(start: float, seconds: float) -> np.ndarray:
        return 0.5 - 0.5 * np.cos(np.pi * np.clip((stamps - start) / seconds, 0, 1))

    ways = [(0, 1, "right", "left"), (0, -1, "left", "right"), (1, 1, "up", "down"), (1, -1, "down", "up")]
    for index, dwell in enumerate(dwells):
        for start, (axis, sign, out, back) in zip(4 + 10 * index + 2 * np.arange(4), ways, strict=True):
            axes[axis] += sign * size * (move(start, saccade) - move(start + dwell, saccade))
            script += [(start, out), (start + dwell, back)]
        peak = 12 + 10 * index
        axes[1] += 300 * (move(peak - 0.1, 0.1) - move(peak, 0.2))
        script.append((peak, "blink"))
    write_table(path, stamps, HEOG=axes[0], VEOG=axes[1])
    return script


def found_of(run: Run, script: list[tuple[float, str]]) -> tuple[int, int]:
    """How many of the script's movements were found within 60 ms, and how many others of 50 µV or more."""
    found = [event for event in run.events("movements") if event["fields"]["size"] >= 50]
    hits = sum(any(e["label"] == label and abs(e["time"] - time) < 0.06 for e in found) for time, label in script)
    return hits, len(found) - hits
