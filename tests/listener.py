"""A listener outside Lazo: it sends EEG over LSL in chunks, and stamps the played sound on the same clock."""

import os
import subprocess
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from live import SoundServer, live, outlet, process, sleep_until
from support import Run

RATE, SOUND_RATE = 250, 48_000
# The amplifier's clock is slightly off.
PACE = 1.0002


@dataclass
class Heard:
    run: Run
    # The left ear, and the moment of its first frame on the amplifier's clock.
    left: np.ndarray
    start: float

    def times(self) -> np.ndarray:
        return self.start + np.arange(len(self.left)) / SOUND_RATE * PACE


def hurry(pid: int = 0) -> None:
    with suppress(PermissionError):
        os.sched_setscheduler(pid, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(78))


def listen(server: SoundServer, graph: str, folder: Path, eeg: np.ndarray, chunk: int, *flags: object) -> Heard:
    """Runs a graph on `eeg`, sent as O1 in chunks of this many frames."""
    sender, blocks, arrivals = outlet(f"listener-{folder.name}", RATE, [("O1", "uV")]), [], []
    record = ["parec", "-d", "card.monitor", "--format=float32le", "--rate=48000", "--channels=2", "--latency-msec=5"]

    def hear(pipe: int) -> None:
        hurry()
        while block := os.read(pipe, 1 << 16):
            arrivals.append(time.monotonic())
            blocks.append(block)

    def send(start: float) -> None:
        hurry()
        for first in range(0, len(eeg) - chunk + 1, chunk):
            sleep_until(last := start + (first + chunk - 1) / RATE / PACE)
            sender.push_chunk(eeg[first : first + chunk, None].tolist(), last)

    arguments = [
        "--input",
        f"lsl:listener-{folder.name}",
        "--set",
        "channels=O1",
        "--duration",
        f"{len(eeg) / RATE - 0.2}s",
    ]
    with live(graph, folder, *arguments, *flags, env=server.env) as running:
        running.wait_until(lambda: "running" in running.log.read_text(), "the start")
        with process(*record, env=server.env, stdout=subprocess.PIPE) as recorder:
            hurry(recorder.pid)
            start = time.monotonic() + 0.3
            threads = [
                threading.Thread(target=hear, args=[recorder.stdout.fileno()]),
                threading.Thread(target=send, args=[start]),
            ]
            for thread in threads:
                thread.start()
            run = running.result(timeout=len(eeg) / RATE + 60)
            recorder.kill()
            for thread in threads:
                thread.join()
    # A block cannot come before its last frame is played, so the promptest ones give the clock.
    ends = np.cumsum([len(block) for block in blocks]) / 8 / SOUND_RATE
    first_heard, raw = np.quantile(np.array(arrivals) - ends, 0.05), b"".join(blocks)
    return Heard(run, np.frombuffer(raw[: len(raw) // 8 * 8], "<f4")[::2].astype(float), (first_heard - start) * PACE)
