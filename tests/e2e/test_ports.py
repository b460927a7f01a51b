"""The serial and program outputs in live runs."""

import os
import select
import subprocess
import tty

import pytest
from support import BINARY, lazo, run

LIVE = ["--audio", "none", "--no-console", "--no-report"]
STEPS = "steps: {type: sequence, steps: [{for: 0.1s}, {send: go, text: a b; c, for: 0.5s}, {send: stop, for: 0.1s}]}"


@pytest.fixture
def port():
    """The far end of a pseudo-terminal, and the near end's path."""
    far, near = os.openpty()
    tty.setraw(near)
    yield far, os.ttyname(near)
    os.close(far)
    os.close(near)


def drain(far):
    received = b""
    while select.select([far], [], [], 0.1)[0]:
        received += os.read(far, 4096)
    return received


def graph(folder, *nodes):
    path = folder / "graph.yaml"
    path.write_text("lazo: 1\nnodes:\n" + "".join(f"  {node}\n" for node in ["eeg: {type: input}", *nodes]))
    return path


def test_a_trigger_box_gets_its_codes_live_and_nothing_with_fast(tmp_path, port):
    far, name = port
    path = graph(tmp_path, STEPS, f"box: {{type: serial-out, in: steps, port: {name}, send: {{go: 0x81, stop: 10}}}}")
    run(path, tmp_path / "fast", "--no-report")
    assert drain(far) == b""
    done = run(path, tmp_path / "live", *LIVE, "--set", "box.idle=0", fast=False)
    assert drain(far) == b"\x00\x81\x0a\x00"
    assert done.summary["nodes"]["box"] == {"sent": 2}
    lazo("replay", done.folder, "--verify")
    assert drain(far) == b""


def test_a_vibrator_is_turned_off_when_the_run_is_stopped(tmp_path, port):
    far, name = port
    buzz = f'{{type: serial-out, in: size, port: {name}, range: [0, 1], send: {{level: "{{value}}\\n"}}, idle: "0\\n"}}'
    path = graph(tmp_path, "size: {type: band-envelope, in: eeg, band: alpha}", f"buzz: {buzz}")
    with subprocess.Popen([BINARY, "run", path, "--out", tmp_path / "run", "--duration", "60s", *LIVE]) as running:
        received = b""
        while b"255\n" not in received:
            assert select.select([far], [], [], 60)[0]
            received += os.read(far, 4096)
        running.terminate()
    levels = [int(line) for line in (received + drain(far)).splitlines()]
    assert levels[0] == levels[-1] == 0 and max(levels) == 255


def test_a_program_runs_only_when_allowed(tmp_path):
    call = 'call: {type: program-out, in: steps, labels: [go], program: touch, arguments: ["{label}: {text}"]}'
    path = graph(tmp_path, STEPS, call)
    assert "--allow-program touch" in run(path, tmp_path / "run", *LIVE, fast=False, status=2).stderr
    run(path, tmp_path / "run", *LIVE, "--allow-program", "touch", fast=False)
    assert (tmp_path / "run/go: a b; c").exists()
