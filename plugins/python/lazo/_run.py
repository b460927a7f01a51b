"""Runs a graph."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from ._binary import call
from ._folder import Run, read
from ._host import plain
from ._mne import write_raw

if TYPE_CHECKING:
    from mne.io import BaseRaw

    Input: TypeAlias = str | os.PathLike[str] | BaseRaw


def run(
    graph: str | os.PathLike[str],
    input: Input | Sequence[Input] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    settings: Mapping[str, object] | None = None,
    plugins: Sequence[str | os.PathLike[str]] = (),
    fast: bool = True,
    duration: float | None = None,
    seed: int | None = None,
    flags: Sequence[str] = (),
) -> Run:
    """Does `lazo run`, and reads the result. It raises `LazoError` if the run is refused or fails.

    `input` is what `--input` takes, an `mne.io.Raw`, or a list of those. `out` is by default a new folder under `runs`.
    `settings` are as for `--set`, `duration` is in seconds, and `flags` are any others of the command.
    """
    arguments = [*flags, *(f"--plugin={plugin}" for plugin in plugins), *(["--fast"] if fast else [])]
    for name, value in (settings or {}).items():
        arguments.append(f"--set={name}={value if isinstance(value, str) else json.dumps(plain(value))}")
    arguments += [] if duration is None else [f"--duration={duration}s"]
    arguments += [] if seed is None else [f"--seed={seed}"]
    with tempfile.TemporaryDirectory() as scratch:
        inputs = input if isinstance(input, (list, tuple)) else [] if input is None else [input]
        for number, one in enumerate(inputs, 1):
            source = one if isinstance(one, (str, os.PathLike)) else write_raw(one, Path(scratch) / f"raw{number}")
            arguments.append(f"--input={os.fspath(source)}")
        if out is None:
            os.makedirs("runs", exist_ok=True)
            out = tempfile.mkdtemp(prefix=f"{Path(graph).stem}-", dir="runs")
        call("run", os.fspath(graph), f"--out={os.fspath(out)}", *arguments)
    return read(out)
