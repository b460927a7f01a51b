"""Runs in real time, and the servers and streams around them."""

import os
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from support import BINARY, Run, seeded

PATIENCE = 60


def wait_for(condition: Callable[[], Any], what: str) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.01)


def sleep_until(moment: float) -> None:
    """`moment` is on the monotonic clock, which is LSL's."""
    time.sleep(max(0.0, moment - time.monotonic()))


@contextmanager
def process(*command: object, **options: Any) -> Iterator[subprocess.Popen[Any]]:
    with subprocess.Popen([*map(str, command)], **options) as child:
        try:
            yield child
        finally:
            child.kill()


class Live:
    """A run that is under way."""

    def __init__(self, child: subprocess.Popen[Any], folder: Path, log: Path) -> None:
        self.child, self.folder, self.log = child, folder, log

    def wait_until(self, condition: Callable[[], Any], what: str) -> None:
        wait_for(lambda: condition() or self.child.poll() is not None, what)
        assert condition(), self.log.read_text()

    def result(self, status: int = 0, timeout: float = PATIENCE) -> Run:
        assert self.child.wait(timeout) == status, self.log.read_text()
        return Run(self.folder, self.log.read_text())

    def stop(self) -> Run:
        self.child.send_signal(signal.SIGINT)
        return self.result()


@contextmanager
def live(
    graph: object, folder: Path, *arguments: object, under: Sequence[object] = (), **options: Any
) -> Iterator[Live]:
    """Starts a graph, given as its name, its path or its nodes in YAML."""
    if "\n" in str(graph):
        text, graph = graph, folder.with_suffix(".yaml")
        graph.write_text(f"lazo: 1\n{text}")
    log = folder.with_suffix(".log")
    command = [*under, BINARY, *seeded(("run", graph, "--out", folder, "--no-console", "--no-report", *arguments))]
    with log.open("w") as file, process(*command, stdout=file, stderr=file, **options) as child:
        yield Live(child, folder, log)


def outlet(name: str, rate: float, channels: Sequence[tuple[str, str]], form: str = "double64", **more: Any) -> Any:
    """A liblsl outlet with channels of these labels and units."""
    import pylsl

    kind, count = more.get("kind", "EEG" if rate else "Markers"), more.get("count", len(channels))
    info = pylsl.StreamInfo(name, kind, count, rate, form, more.get("source_id", name))
    entries = info.desc().append_child("channels")
    for label, unit in channels:
        entries.append_child("channel").append_child_value("label", label).append_child_value("unit", unit)
    return pylsl.StreamOutlet(info)


def push_in_real_time(
    outlets: Sequence[Any], values: np.ndarray, rate: float, stamp: Callable[[float], float] = float, chunk: int = 5
) -> float:
    """Pushes the same rows to each outlet in real time, leaving out those that are NaN. Gives the first one's time."""
    start = time.monotonic()
    for first in range(0, len(values), chunk):
        rows = [row for row in range(first, min(first + chunk, len(values))) if not np.isnan(values[row, 0])]
        sleep_until(start + (first + chunk - 1) / rate)
        for one in outlets:
            for row in rows:
                whole = one.channel_format > 3
                one.push_sample([int(value) if whole else value for value in values[row]], stamp(start + row / rate))
    return start


@contextmanager
def cyton(*flags: object) -> Iterator[tuple[str, subprocess.Popen[str]]]:
    """The emulator's port, and its process."""
    command = [BINARY, "emulate", "cyton", *map(str, flags)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as emulator:
        try:
            yield emulator.stdout.readline().strip(), emulator
        finally:
            emulator.terminate()


def inlet(name: str) -> Any:
    """An open liblsl inlet that leaves stamps as they are."""
    import pylsl

    (info,) = pylsl.resolve_byprop("name", name, timeout=PATIENCE)
    opened = pylsl.StreamInlet(info)
    opened.info(PATIENCE)
    opened.open_stream(PATIENCE)
    return opened


class SoundServer:
    """A PulseAudio server on a private socket, whose null sink `card` is a real device to Lazo."""

    def __init__(self, folder: Path) -> None:
        self.folder, socket = folder, folder / "socket"
        self.env = os.environ | {"HOME": str(folder), "XDG_RUNTIME_DIR": str(folder), "PULSE_SERVER": f"unix:{socket}"}
        self.command = [
            *("pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm=yes"),
            *("-L", f"module-native-protocol-unix socket={socket} auth-anonymous=1"),
            *("-L", "module-null-sink sink_name=card rate=48000 channels=2 format=float32le"),
        ]

    def control(self, *arguments: str) -> str:
        return subprocess.run(["pactl", *arguments], env=self.env, capture_output=True, text=True).stdout

    def heard(self) -> np.ndarray:
        """All that the card has played so far, as frames by ears."""
        path = self.folder / "heard.raw"
        return np.fromfile(path, "<f4", count=path.stat().st_size // 8 * 2).reshape(-1, 2).astype(float)

    @contextmanager
    def running(self) -> Iterator[subprocess.Popen[Any]]:
        path = self.folder / "heard.raw"
        record = ["parec", "-d", "card.monitor", "--format=float32le", "--rate=48000", "--latency-msec=20"]
        with process(*self.command, env=self.env, stderr=subprocess.DEVNULL) as server:
            wait_for(lambda: "card" in self.control("list", "short", "sinks"), "the sound server")
            with (
                path.open("wb") as file,
                process(*record, env=self.env, stdout=file, stderr=subprocess.DEVNULL),
            ):
                wait_for(lambda: path.stat().st_size, "the recording")
                # Where it is allowed, so that other tests cannot starve the server.
                subprocess.run(["chrt", "--all-tasks", "--pid", "80", str(server.pid)], capture_output=True)
                yield server


def sounding(heard: np.ndarray) -> np.ndarray:
    """The frames from the first sound to the last."""
    loud = np.flatnonzero(np.abs(heard).max(axis=1) > 1e-6)
    return heard[loud[0] : loud[-1] + 1]


def clicks(ear: np.ndarray, hertz: float) -> float:
    """The most that a sine of this pitch does not explain, against the tone's amplitude."""
    unexplained = ear[2:] - 2 * np.cos(2 * np.pi * hertz / 48_000) * ear[1:-1] + ear[:-2]
    return np.abs(unexplained).max() / np.abs(ear).max()


def tone_onsets(ear: np.ndarray) -> np.ndarray:
    """The seconds at which a sound follows a silence."""
    loud = np.flatnonzero(np.abs(ear) > 1e-4)
    return loud[np.diff(loud, prepend=-48_000) > 2400] / 48_000
