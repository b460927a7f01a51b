"""The sleep recordings, made-up sleep and blinks, and the sounds that `phase-locked-sleep` gives them."""

from pathlib import Path

import numpy as np
from rhythms import write_csv
from scipy import signal
from support import run

RATES = {1: 100, 3: 50, 5: 200, 7: 200}


def excerpt(data: Path, number: int) -> tuple[np.ndarray, np.ndarray]:
    """The EEG, and for each 5 s whether the expert scored stage 2 or deeper."""
    eeg, stages = (np.loadtxt(data / f"sleep/{name}excerpt{number}.txt", skiprows=1) for name in ("", "Hypnogram_"))
    return eeg, stages <= 2


def sounds(folder: Path, eeg: np.ndarray, rate: float, *flags: str) -> np.ndarray:
    folder.mkdir(parents=True)
    file = write_csv(folder / "in.csv", rate, Fz=eeg)
    done = run("phase-locked-sleep", folder / "run", "--input", file, "--no-report", *flags)
    return np.array([event["time"] for event in done.events("aim")])


def band_noise(band: tuple[float, float], rms: float, seconds: int, rate: int) -> np.ndarray:
    white = np.random.default_rng(int(band[0])).normal(size=seconds * rate)
    noise = signal.sosfilt(signal.butter(4, band, "bandpass", fs=rate, output="sos"), white)
    return noise * rms / noise.std()


def deep_sleep(seconds: int, rate: int) -> np.ndarray:
    """Slow waves of 140 µV from peak to peak, over theta, spindle activity and little beta."""
    time = np.arange(seconds * rate) / rate
    bands = {(4, 8): 8, (8, 12): 3, (12, 16): 4, (16, 24): 1.3}
    rest = sum(band_noise(band, rms, seconds, rate) for band, rms in bands.items())
    return rest + 70 * np.sin(2 * np.pi * 0.8 * time + np.sin(0.2 * time))


def with_blinks(eeg: np.ndarray, rate: float, gap: float) -> np.ndarray:
    """Adds blinks of 200 µV and 400 ms, about `gap` seconds apart."""
    starts = np.cumsum(np.random.default_rng(0).uniform(0.6, 1.4, int(len(eeg) / rate / gap)) * gap * rate).astype(int)
    return eeg + np.convolve(np.isin(np.arange(len(eeg)), starts), 200 * np.hanning(int(0.4 * rate)))[: len(eeg)]
