"""The two-machine example, between two network namespaces that have only a cable between them."""

import subprocess
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from live import live, process, wait_for
from support import ROOT

EXAMPLES = ROOT / "graphs/examples"
ADDRESSES = ["192.0.2.1", "192.0.2.2"]


@pytest.fixture
def machines(isolated):
    """For each machine, what to put before a command to run it there."""
    with ExitStack() as stack:
        holders = [stack.enter_context(process("unshare", "--net", "sleep", 600)).pid for _ in ADDRESSES]
        wait_for(lambda: all(Path(f"/proc/{pid}/comm").read_text() == "sleep\n" for pid in holders), "the namespaces")
        cable = f"ip link add cable netns {holders[0]} type veth peer name cable netns {holders[1]}"
        subprocess.run(cable.split(), check=True)
        machines = [["nsenter", f"--target={pid}", "--net"] for pid in holders]
        for machine, address in zip(machines, ADDRESSES, strict=True):
            commands = f"address add {address}/24 dev cable\nlink set cable up\nlink set lo up\n"
            subprocess.run([*machine, "ip", "-batch", "-"], input=commands, text=True, check=True)
        yield machines


def test_the_graph_is_split_between_machines_whose_clocks_differ(machines, tmp_path, monkeypatch):
    config = tmp_path / "lsl_api.cfg"
    settings = (ROOT / "tests/lsl_api.cfg").read_text()
    config.write_text(settings.replace("KnownPeers = {127.0.0.1}", f"KnownPeers = {{{', '.join(ADDRESSES)}}}"))
    monkeypatch.setenv("LSLAPICFG", str(config))
    later = ["unshare", "--time", "--monotonic=7000"]
    with live(EXAMPLES / "two-machines-amplifier.yaml", tmp_path / "amplifier", under=machines[0] + later) as amplifier:
        flags = ["--duration", "2.5s", "--audio", "none", "--save-audio", "--set", "beat.wait=2s"]
        with live(EXAMPLES / "two-machines-sound.yaml", tmp_path / "sound", *flags, under=machines[1]) as running:
            sound = running.result()
        sender = amplifier.stop()
    (times, sent), (_, got) = sender.signal("envelope"), sound.signal("level")
    (first,) = np.flatnonzero(sent[:, 0] == got[0, 0])
    assert np.array_equal(got, sent[first : first + len(got)])
    # The second stream has the values that it had at those moments on the other machine, to within a frame.
    (beat_times, beats), (own_times, own) = sender.signal("peak_hz"), sound.signal("beat")
    nearby = np.abs(beat_times - (own_times[5:, None] + times[first])) < 0.03
    assert all(value in beats[near, 0] for value, near in zip(own[5:, 0], nearby, strict=True))
    assert "restamped" not in sound.stderr and np.abs(sound.audio()[1]).max() > 0
