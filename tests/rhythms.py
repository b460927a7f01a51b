"""Inputs and outside measures for the alpha graphs and the signal nodes."""

from pathlib import Path

import numpy as np
from scipy import signal

BANDS = {
    "delta-slow": (2.0, 2.7), "delta-fast": (2.8, 3.5), "delta-broad": (2.0, 3.5),
    "theta-slow": (4.2, 5.4), "theta-fast": (5.5, 6.8), "theta-broad": (4.0, 6.7),
    "alpha-slow": (7.5, 8.8), "alpha-middle": (8.9, 10.7), "alpha-fast": (10.8, 12.9), "alpha-broad": (7.7, 12.6),
    "beta-slow": (14.2, 17.2), "beta-fast": (17.3, 24.0), "beta-broad": (15.0, 24.0),
    "gamma-slow": (25.0, 35.0), "gamma-fast": (35.0, 45.0), "gamma-broad": (25.0, 45.0),
}  # fmt: skip
# Each person's peak with eyes closed, from the spectrum of the whole recording.
PEAKS = {"S001": 10.0, "S002": 11.25, "S038": 10.5, "S050": 10.25, "S059": 10.25}
EDF_RATE = 160


def write_csv(path: Path, rate: float, **channels: np.ndarray) -> Path:
    columns = list(channels.values())
    table = np.column_stack([np.arange(len(columns[0])) / rate, *columns])
    np.savetxt(path, table, fmt="%.9f", delimiter=",", header=",".join(["time", *channels]), comments="")
    return path


def read_channel(path: Path, name: str) -> np.ndarray:
    """The first minute of a channel of an EDF file."""
    import pyedflib

    with pyedflib.EdfReader(str(path)) as file:
        return file.readSignal([label.rstrip(".") for label in file.getSignalLabels()].index(name))[: 60 * EDF_RATE]


def true_envelope(eeg: np.ndarray, rate: float, band: str = "alpha-broad") -> np.ndarray:
    sos = signal.butter(4, BANDS[band], "bandpass", fs=rate, output="sos")
    return np.abs(signal.hilbert(signal.sosfiltfilt(sos, eeg)))


def score_and_lag(estimate: np.ndarray, truth: np.ndarray, rate: float) -> tuple[float, float]:
    """The correlation at the same instant from 5 s to 57 s, and the shift in seconds at which it is highest."""
    span, shifts = np.arange(int(5 * rate), int(57 * rate)), np.arange(0, int(rate), max(1, int(rate / 160)))
    correlations = [np.corrcoef(estimate[span + shift], truth[span])[0, 1] for shift in shifts]
    return correlations[0], shifts[np.argmax(correlations)] / rate


def loudness(ear: np.ndarray, rate: float) -> np.ndarray:
    """The amplitude of a tone at 48 kHz, at the frames of a signal of this rate."""
    slower = signal.resample_poly(ear, 1, 12)
    amplitude = np.abs(signal.hilbert(slower))
    return np.interp(np.arange(int(len(ear) / 48000 * rate)) / rate, np.arange(len(slower)) / 4000, amplitude)


def pitches(ear: np.ndarray) -> np.ndarray:
    """The frequency of a tone at 48 kHz in each tenth of a second."""
    phase = np.unwrap(np.angle(signal.hilbert(signal.resample_poly(ear, 1, 12))))
    return np.diff(phase[::400]) * 10 / (2 * np.pi)
