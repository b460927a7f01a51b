"""256 channels at 16 kHz through the 16-band filterbank, live, with the input recorded."""

import json
import tempfile
from pathlib import Path

from support import lazo, run

SECONDS = 120
GRAPH = {
    "lazo": 1,
    "nodes": {
        "eeg": {"type": "subject", "channels": 256, "rate": "16kHz"},
        "bank": {"type": "filterbank", "in": "eeg"},
        "kept": {"type": "select", "in": "bank.filtered", "channels": "Ch1 alpha-broad"},
    },
    "record": ["kept"],
}


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "graph.yaml").write_text(json.dumps(GRAPH))
        flags = [f"--duration={SECONDS}s", "--no-console", "--no-report"]
        timing = run(folder / "graph.yaml", folder / "run", *flags, fast=False).summary["run"]["timing"]
        recording = folder / "run/recording.xdf"
        streams = json.loads(lazo("info", recording, "--json").stdout)["streams"]
        frames = next(stream["samples"] for stream in streams if stream["name"] == "eeg")
        load = timing["node_seconds"]["bank"] / SECONDS
        print(
            "| Frames recorded | Lost | File | Filterbank's share of a core | Worst latency | Overruns |\n"
            + "|---" * 6
            + "|"
        )
        cells = [frames, SECONDS * 16_000 - frames, f"{recording.stat().st_size / 1e9:.1f} GB", f"{load:.0%}"]
        print(
            "| "
            + " | ".join(map(str, [*cells, f"{timing['latency']['max_us'] / 1e3:.1f} ms", timing["overruns"]]))
            + " |"
        )


if __name__ == "__main__":
    main()
