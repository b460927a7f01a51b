"""64 channels at 1 kHz through 16 elliptic bands of 6 sections, in 64-bit numbers on one thread.

Lazo runs through the engine. Its time is that of the node as the engine profiles it, with the call and the check
of every output sample. The peers are timed in their filtering calls alone.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from peers import python_of
from rhythms import BANDS
from support import run

WORK = {"channels": 64, "rate": 1000, "bands": list(BANDS.values()), "blocks": [1, 8, 256]}
SECONDS, ROUNDS = 60, 5
GRAPH = {
    "lazo": 1,
    "title": "Filterbank benchmark",
    "nodes": {
        "eeg": {"type": "input", "sim": {"channels": WORK["channels"], "rate": WORK["rate"]}},
        "bank": {"type": "filterbank", "in": "eeg", "order": 6},
        # An output that nothing reads is not computed.
        "kept": {"type": "select", "in": "bank.filtered", "channels": "Ch1 alpha-broad"},
    },
    "record": ["kept"],
}


def time_lazo(block: int) -> tuple[float, float]:
    """Microseconds a frame in the filterbank, and in the whole run with its simulated input and recording."""
    rounds = []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as folder:
            graph = Path(folder) / "graph.yaml"
            graph.write_text(json.dumps(GRAPH))
            options = [f"--duration={SECONDS}s", f"--block={block}", "--profile", "--no-report"]
            timing = run(graph, Path(folder) / "run", *options).summary["run"]["timing"]
            rounds.append((timing["node_seconds"]["bank"], timing["wall_seconds"]))
    bank, whole = (min(seconds) / (SECONDS * WORK["rate"]) * 1e6 for seconds in zip(*rounds, strict=True))
    return bank, whole


def time_peer(peer: str) -> list[float]:
    python = sys.executable if peer == "scipy" else python_of(peer)
    command = [python, Path(__file__).with_name("filterbank_peer.py"), peer, json.dumps(WORK)]
    one_thread = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True, env=one_thread).stdout)


def main() -> None:
    peers = [time_peer(peer) for peer in ("scipy", "ezmsg", "timeflux")]
    print("Microseconds a frame, best of five.\n")
    print("| Block | SciPy | ezmsg | Timeflux | Lazo | Fastest peer over Lazo | Lazo with simulation and recording |")
    print("|---" * 7 + "|")
    for block, *theirs in zip(WORK["blocks"], *peers, strict=True):
        ours, whole = time_lazo(block)
        cells = [block, *(f"{time:.1f}" for time in theirs), f"{ours:.2f}", f"{min(theirs) / ours:.1f}", f"{whole:.2f}"]
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
