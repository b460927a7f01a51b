"""Recordings for the steady-state and attention tests, and what `steady-state` finds in them."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from support import run


def write_recording(
    path: Path, rate: float, channels: dict[str, np.ndarray], markers: Iterable[tuple[float, object]] = ()
) -> Path:
    """A BrainVision file in µV. Each marker is its time and its text."""
    np.column_stack(list(channels.values())).astype("<f4").tofile(path.with_suffix(".eeg"))
    marks = "".join(
        f"Mk{at}=Stimulus,{text},{round(time * rate) + 1},1,0\n" for at, (time, text) in enumerate(markers, 1)
    )
    path.with_suffix(".vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n{marks}"
    )
    names = "".join(f"Ch{at}={name},,1,µV\n" for at, name in enumerate(channels, 1))
    path.with_suffix(".vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={path.stem}.eeg\nMarkerFile={path.stem}.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels={len(channels)}\nSamplingInterval={10**6 / rate}\n"
        f"[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n{names}"
    )
    return path.with_suffix(".vhdr")


def read_recording(path: Path) -> tuple[float, dict[str, np.ndarray], list[tuple[float, str]]]:
    """The arguments of `write_recording`, as MNE reads them."""
    import mne

    raw = mne.io.read_raw(path, verbose="error")
    markers = [(one["onset"], one["description"].split("/")[-1]) for one in raw.annotations]
    channels = {name.rstrip("."): row * 1e6 for name, row in zip(raw.ch_names, raw.get_data(), strict=True)}
    return raw.info["sfreq"], channels, markers


def analyse(file: Path, folder: Path, rates: Sequence[float], *settings: str) -> dict[str, Any]:
    """The summary of `steady-state`."""
    sets = [f"--set={one}" for one in (f"frequencies={list(rates)}", *settings)]
    return run("steady-state", folder, "--no-report", "--input", file, *sets).summary


def flicker_rate(trial: dict[str, Any]) -> int | None:
    """The rate that a marker of the flicker recordings stands for, or None at rest."""
    number = int(trial["marker"].split()[-1])
    return None if number == 1 else number
