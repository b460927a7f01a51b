"""Long live runs on the emulators: 2,000 sweeps at 16 kHz, and a Cyton whose radio misbehaves. About two minutes."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from support import BINARY, run

LIVE = ["--audio", "none", "--no-console"]


def sweeps(folder: Path) -> str:
    model = ["--input", "ads1299:model", "--set", "eeg.ads1299.model={pulses: 21Hz, evoked: 0.5uV}"]
    summary = run(
        "abr-variance", folder, *model, "--set", "onsets=markers", "--duration", "95.3s", *LIVE, fast=False
    ).summary
    timing, source = summary["run"]["timing"], summary["nodes"]["eeg/raw"]
    return (
        f"{summary['sweeps']} sweeps, `{summary['verdict']}`, {source['lost_frames']} frames lost, "
        f"{timing['overruns']} overruns, latency {timing['latency']['max_us'] / 1000:.1f} ms at most"
    )


def cyton(folder: Path, *faults: str) -> str:
    command = [BINARY, "emulate", "cyton", "--sine", "7Hz", "--drift", "0.5%", *faults]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as emulator:
        try:
            port = emulator.stdout.readline().strip()
            done = run("alpha-feedback", folder, "--input", f"cyton:{port}", "--duration", "20s", *LIVE, fast=False)
        finally:
            emulator.terminate()
    times, values = done.signal("eeg")
    # The last second is in phase only if every gap before it had the right length.
    error = np.abs(values[:, 0] + 100 * np.sin(2 * np.pi * 7 * (times - 1.5 / 250)))[-250:].max()
    source = done.summary["nodes"]["eeg/raw"]
    return (
        f"{source['lost_frames']} frames in {source['gaps']} gaps; the last second is within {error:.1f} µV of the sine"
    )


with tempfile.TemporaryDirectory() as scratch:
    losses = ["--lose", "3s:3", "--lose", "5s:256", "--lose", "8s:259", "--lose", "11s:1250"]
    print("| Live run | Result |\n|---|---|")
    print(f"| `abr-variance` on the model, 8 channels at 16 kHz | {sweeps(Path(scratch, 'sweeps'))} |", flush=True)
    print(f"| A Cyton 0.5 % fast loses 3, 256, 259 and 1,250 packets | {cyton(Path(scratch, 'loss'), *losses)} |")
    print(f"| It sends 120 packets at a time | {cyton(Path(scratch, 'burst'), '--burst', '120')} |")
