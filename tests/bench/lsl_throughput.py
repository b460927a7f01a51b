"""64 channels at 16 kHz from liblsl, through Lazo and its recorder, and back into liblsl."""

import resource
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from live import PATIENCE, inlet, live, outlet, sleep_until

CHANNELS, RATE, CHUNK = 64, 16_000, 160
SECONDS = int(sys.argv[1]) if len(sys.argv) > 1 else 60
GRAPH = "nodes:\n  eeg: {type: input}\n  back: {type: lsl-out, in: eeg, format: float32}\n"


def frames(first: int, count: int) -> np.ndarray:
    """Values that name their frame and channel, and are exact as float32."""
    return (np.arange(first * CHANNELS, (first + count) * CHANNELS) % (2**24 - 3)).astype("f4").reshape(count, CHANNELS)


def main() -> None:
    source, total = outlet("wide", RATE, [(f"E{n}", "uV") for n in range(CHANNELS)], "float32"), SECONDS * RATE

    def send() -> None:
        start = time.monotonic()
        for first in range(0, total, CHUNK):
            sleep_until(taken := start + (first + CHUNK - 1) / RATE)
            source.push_chunk(frames(first, CHUNK), taken)

    with tempfile.TemporaryDirectory() as folder, live(GRAPH, Path(folder) / "run", "--input", "lsl:wide") as running:
        back, sender = inlet("back"), threading.Thread(target=send)
        running.wait_until(source.have_consumers, "the inlet")
        sender.start()
        buffer, returned, wrong = np.empty((1600, CHANNELS), "f4"), 0, 0
        while returned < total and (count := len(back.pull_chunk(PATIENCE, len(buffer), buffer)[1])):
            wrong += int((buffer[:count] != frames(returned, count)).any(axis=1).sum())
            returned += count
        sender.join()
        summary = running.stop().summary
    usage, read = resource.getrusage(resource.RUSAGE_CHILDREN), summary["nodes"]["eeg/raw"]
    print("| Frames sent | Read by Lazo | Flagged as lost | Back in liblsl | Wrong | Lazo's share of a core |")
    print("|---|---|---|---|---|---|")
    share = (usage.ru_utime + usage.ru_stime) / SECONDS
    print(f"| {total} | {read['frames']} | {read['lost_frames']} | {returned} | {wrong} | {share:.0%} |")
    assert (read["frames"], read["lost_frames"], returned, wrong) == (total, 0, total, 0)


if __name__ == "__main__":
    main()
