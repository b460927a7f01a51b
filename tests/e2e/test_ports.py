"""The serial, program and OSC outputs in live runs."""

import os
import select
import socket
import subprocess
import tty

import numpy as np
import pytest
from live import inlet, live
from pythonosc.osc_message import OscMessage
from rhythms import write_csv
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


@pytest.fixture
def receiver(isolated):
    with socket.socket(type=socket.SOCK_DGRAM) as listening:
        listening.bind(("127.0.0.1", 0))
        yield listening


def osc_messages(receiver, is_running=lambda: False):
    """Each address with the arguments of its messages, as python-osc reads them."""
    messages = {}
    while select.select([receiver], [], [], 0.1)[0] or is_running():
        if select.select([receiver], [], [], 0)[0]:
            message = OscMessage(receiver.recv(4096))
            messages.setdefault(message.address, []).append(message.params)
    return messages


def test_events_go_out_by_osc_live_and_not_with_fast(tmp_path, receiver):
    path = graph(tmp_path, STEPS, f"game: {{type: osc-out, in: steps, port: {receiver.getsockname()[1]}}}")
    run(path, tmp_path / "fast", "--no-report")
    assert osc_messages(receiver) == {}
    run(path, tmp_path / "live", *LIVE, fast=False)
    assert [one[:2] for one in osc_messages(receiver)["/lazo/steps"]][:2] == [["go", "a b; c"], ["stop", ""]]


def test_python_osc_and_pylsl_read_band_powers_and_asymmetry(tmp_path, receiver):
    alpha = np.sin(2 * np.pi * 10.2 * np.arange(1250) / 250)
    file = write_csv(tmp_path / "in.csv", 250, F3=10 * alpha, F4=20 * alpha)
    with live("bands-out", tmp_path / "run", "--input", file, f"--set=port={receiver.getsockname()[1]}") as running:
        stream = inlet("lazo-bands")
        labels = stream.info().get_channel_labels()
        messages = osc_messages(receiver, lambda: running.child.poll() is None)
        running.result()
    assert stream.pull_chunk()[0][-1][labels.index("F4 alpha")] == pytest.approx(200, rel=0.02)
    assert messages["/lazo/bands/F3/alpha"][-2:] == [[pytest.approx(50, rel=0.02)], [0]]
    assert messages["/lazo/asymmetry/alpha"][-2] == [pytest.approx(np.log(4))]
    states = messages["/lazo/ok/bands"]
    assert len(states) == 101 and [states[0], *states[-2:]] == [[0], [1], [0]]
