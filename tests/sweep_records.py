"""The mouse recordings as sweeps, and new recordings made from them, for the tests and the validation."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

STEP_MS = 0.04096
LENGTH = 366
PADDING = 2 * LENGTH
PEAKS_MS = [1.5, 2.1, 3.2, 4.1, 5.1]


def read_sweeps(data: Path, name: str) -> np.ndarray:
    """Sweeps by samples, in µV."""
    return 0.1 * np.fromfile(data / f"abr/mouse-{name}.eeg", "<f4")[PADDING:-PADDING].reshape(-1, LENGTH).astype(float)


def write_sweeps(path: Path, sweeps: np.ndarray) -> Path:
    """Joins them into a BrainVision file with a marker at the start of each."""
    np.pad(sweeps.ravel(), PADDING).astype("<f4").tofile(path.with_suffix(".eeg"))
    common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={path.stem}.eeg\n"
    markers = "".join(f"Mk{at + 1}=Stimulus,S  1,{PADDING + at * LENGTH + 1},1,0\n" for at in range(len(sweeps)))
    path.with_suffix(".vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n{markers}"
    )
    path.with_suffix(".vhdr").write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile={path.stem}.vmrk\nDataFormat=BINARY\n"
        f"DataOrientation=MULTIPLEXED\nNumberOfChannels=1\nSamplingInterval={STEP_MS * 1000:g}\n"
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\nCh1=Cz,,1,µV\n",
        encoding="utf-8",
    )
    return path.with_suffix(".vhdr")


def shuffled(sweeps: np.ndarray, chance: np.random.Generator) -> np.ndarray:
    """In a new order and with new signs, which leaves no response and no trend."""
    return chance.permutation(sweeps) * chance.choice([-1.0, 1.0], (len(sweeps), 1))


def responses(wave: np.ndarray, sizes: np.ndarray, delays_ms: np.ndarray) -> np.ndarray:
    times = np.arange(LENGTH) * STEP_MS
    return sizes[:, None] * CubicSpline(times, wave)(np.clip(times - delays_ms[:, None], 0, times[-1]))


def holds(interval: dict[str, Any], truth: float) -> bool:
    return interval["low"] <= truth <= interval["high"]


def brainstem(**settings: object) -> tuple[str, str]:
    """The flag that sets the simulated subject's brainstem."""
    return "--set", "eeg.sim.brainstem=" + json.dumps({key.replace("_", "-"): value for key, value in settings.items()})
