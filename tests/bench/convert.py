"""Converts a 1 GB BDF to BrainVision with Lazo and with MNE, and compares time and peak memory.

MNE's export needs the package pybv. Needs 4 GB of temporary disk space and, for MNE, about 8 GB of memory.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from recordings import edf
from support import BINARY

CHANNELS, RATE = 64, 2048
WITH_MNE = "import sys, mne; mne.io.read_raw_bdf(sys.argv[1], verbose='error').export(sys.argv[2], verbose='error')"


def write_bdf(path: Path, megabytes: int) -> None:
    """One second of noise with a trigger, over and over."""
    noise = np.random.default_rng(0).integers(-3000, 3000, (CHANNELS, RATE))
    channels = [(f"E{number}", b"uV", 262_143, codes) for number, codes in enumerate(noise)]
    channels.append(("Status", b"Boolean", 8_388_607, np.arange(RATE) == 100))
    size = 3 * RATE * len(channels)
    records = -(-megabytes * 1_000_000 // size)
    record = edf(path, channels, RATE, width=3, records=records).read_bytes()[-size:]
    with path.open("ab") as file:
        for _ in range(records - 1):
            file.write(record)
        os.fsync(file.fileno())


def measure(*command: object) -> tuple[float, float]:
    """Seconds and peak megabytes. A child starts with its parent's peak, so a small process stands between."""
    between = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    began = time.perf_counter()
    kibibytes = subprocess.check_output([sys.executable, "-S", "-c", between, *map(str, command)])
    return time.perf_counter() - began, int(kibibytes) * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=1000)
    megabytes = parser.parse_args().megabytes
    with tempfile.TemporaryDirectory() as name:
        source, ours, theirs = (Path(name, file) for file in ("in.bdf", "lazo.vhdr", "mne.vhdr"))
        write_bdf(source, megabytes)
        figures = {"Lazo": measure(BINARY, "convert", source, ours)}
        figures["MNE"] = measure(sys.executable, "-c", WITH_MNE, source, theirs)
        # MNE stores tenths of a microvolt.
        a, b = (np.memmap(path.with_suffix(".eeg"), "<f4", "r").reshape(-1, CHANNELS + 1) for path in (ours, theirs))
        assert a.shape == b.shape
        np.testing.assert_allclose(a[-RATE:, :CHANNELS], b[-RATE:, :CHANNELS] / 10, atol=1e-4)
    print(f"| {megabytes} MB of BDF to BrainVision | Seconds | Against Lazo | Peak memory (MB) |\n|---|---|---|---|")
    for program, (seconds, memory) in figures.items():
        print(f"| {program} | {seconds:.1f} | {seconds / figures['Lazo'][0]:.1f} | {memory:.0f} |")


if __name__ == "__main__":
    main()
