"""64 channels at 1 kHz through 16 elliptic bands of 6 sections, in 64-bit numbers on one thread.

Lazo is timed from outside, as the whole command that reads a file and keeps the recording, and also in the node
alone as the engine profiles it. The peers are timed in their filtering calls alone.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pybv
from peers import python_of
from rhythms import BANDS
from support import run

WORK = {"channels": 64, "rate": 1000, "bands": list(BANDS.values()), "blocks": [1, 8, 256]}
SECONDS, ROUNDS = 120, 5
GRAPH = {
    "lazo": 1,
    "title": "Filterbank benchmark",
    "nodes": {
        "eeg": {"type": "input"},
        "bank": {"type": "filterbank", "in": "eeg", "order": 6},
        # An output that nothing reads is not computed.
        "kept": {"type": "select", "in": "bank.filtered", "channels": "Ch1 alpha-broad"},
    },
    "record": ["kept"],
}


def time_lazo(folder: Path, block: int, *flags: str, **environment: str) -> tuple[float, float]:
    """Microseconds a frame for the whole command, and for the filterbank if it is profiled."""
    rounds = []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as out:
            began = time.perf_counter()
            options = ["--input", folder / "in.vhdr", f"--block={block}", "--no-report", *flags]
            done = run(folder / "graph.yaml", Path(out), *options, env=os.environ | environment)
            rounds.append((time.perf_counter() - began, done.summary["run"]["timing"]["node_seconds"].get("bank", 0)))
    whole, bank = (min(seconds) / (SECONDS * WORK["rate"]) * 1e6 for seconds in zip(*rounds, strict=True))
    return whole, bank


def time_peer(peer: str) -> list[float]:
    python = sys.executable if peer == "scipy" else python_of(peer)
    command = [python, Path(__file__).with_name("filterbank_peer.py"), peer, json.dumps(WORK)]
    one_thread = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True, env=one_thread).stdout)


def main() -> None:
    peers = [time_peer(peer) for peer in ("scipy", "ezmsg", "timeflux")]
    print("Microseconds a frame, best of five.\n")
    print("| Block | SciPy | ezmsg | Timeflux | Lazo's node | Whole command | Ratio | With AVX2 | Ratio |")
    print("|---" * 9 + "|")
    with tempfile.TemporaryDirectory() as name:
        folder, labels = Path(name), [f"Ch{number + 1}" for number in range(WORK["channels"])]
        (folder / "graph.yaml").write_text(json.dumps(GRAPH))
        data = np.random.default_rng(1).normal(0, 1e-5, (len(labels), SECONDS * WORK["rate"]))
        pybv.write_brainvision(data=data, sfreq=WORK["rate"], ch_names=labels, fname_base="in", folder_out=folder)
        for block, *theirs in zip(WORK["blocks"], *peers, strict=True):
            cells = [block, *(f"{one:.1f}" for one in theirs), f"{time_lazo(folder, block, '--profile')[1]:.2f}"]
            for environment in [{}, {"LAZO_SIMD": "AVX2"}]:
                whole = time_lazo(folder, block, **environment)[0]
                cells += [f"{whole:.2f}", f"{min(theirs) / whole:.1f}"]
            print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
