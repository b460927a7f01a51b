"""Senders as labs have them: old, sloppy, restarted, or beside a twin."""

import ctypes
import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest
from live import live, outlet, process, push_in_real_time
from recordings import signals, xdf, xdf_chunk, xdf_header, xdf_samples
from support import ROOT

pytestmark = pytest.mark.usefixtures("isolated")
RECORD = "nodes:\n  eeg: {type: input}\n"


@pytest.mark.parametrize("version, library", [("1.12.2", 112), ("1.14.0", 114)])
def test_old_liblsl_sends_and_reads_signals_and_text(tmp_path, version, library):
    graph = RECORD + "  old-relay: {type: lsl-out, in: eeg}\n  old-echo: {type: lsl-out, in: eeg.markers}\n"
    env = os.environ | {"PYTHONPATH": str(ROOT / f"target/venv/pylsl-{version}")}
    flags = ["--input", "lsl:old", "--set", "eeg.lsl.markers=old-words"]
    # liblsl 1.12 looks for its configuration in the working folder.
    with (
        process(sys.executable, "old_liblsl.py", cwd=ROOT / "tests", env=env, stdout=subprocess.PIPE) as peer,
        live(graph, tmp_path / "run", *flags) as running,
    ):
        output = peer.communicate(timeout=90)[0].splitlines()
        run = running.stop()
    assert json.loads(output[-1]) == [library, list(range(50)), ["sí", "左"]]
    assert [(one["label"], round(one["time"], 2)) for one in run.events("eeg/raw.markers")] == [
        ("sí", 0.2),
        ("左", 0.4),
    ]


def test_a_stray_byte_and_a_scaling_factor_are_read_live_and_from_xdf(tmp_path):
    import pylsl

    info = pylsl.StreamInfo("counts", "EEG", 1, 100, "int16", "counts")
    channel = info.desc().append_child("channels").append_child("channel")
    channel.append_child_value("label", "Ö1").append_child_value("scaling_factor", "0.100000")
    pylsl.lib.lib.lsl_append_child_value(channel.e, b"unit", ctypes.c_char_p(b"\xb5V"))
    eeg = pylsl.StreamOutlet(info)
    with live(RECORD, tmp_path / "run", "--input", "lsl:counts", "--duration", "0.2s") as running:
        running.wait_until(eeg.have_consumers, "the inlet")
        push_in_real_time([eeg], np.full((40, 1), 200), 100)
        run = running.result()
    assert run.signal("eeg/raw")[1] == pytest.approx(20) and "unit" not in run.stderr

    xml = xdf_header(1, "counts", 100, labels=["O1"])[11:].replace(b"microvolts", b"\xb5V")
    xml = xml.replace(b"</unit>", b"</unit><scaling_factor>0.1</scaling_factor>")
    path = xdf(tmp_path / "a.xdf", xdf_chunk(2, 1, xml), xdf_samples(1, np.arange(40) / 100, [200] * 40))
    assert signals(path, tmp_path)["O1"][1] == pytest.approx(20)


@pytest.mark.parametrize("off, words", [(-10, "10.0 s old"), (3, "3.0 s ahead")])
def test_stamps_that_are_seconds_off_are_named_in_the_first_second(tmp_path, off, words):
    eeg = outlet("skewed", 100, [("Cz", "uV")])
    with live(RECORD, tmp_path / "run", "--input", "lsl:skewed", "--duration", "0.9s") as running:
        running.wait_until(eeg.have_consumers, "the inlet")
        push_in_real_time([eeg], np.ones((100, 1)), 100, stamp=lambda stamp: stamp + off, chunk=1)
        run = running.result()
    (warning,) = [one for one in run.summary["warnings"] if "stamps of `skewed`" in one]
    assert words.split()[-1] in warning and float(warning.split(" are ")[1].split()[0]) == pytest.approx(
        abs(off), abs=0.5
    )


@pytest.mark.parametrize("new_id", [False, True])
def test_markers_that_come_back_under_a_new_id_are_named_or_taken_up(tmp_path, new_id):
    eeg, words = outlet("keeps", 100, [("Cz", "uV")]), outlet("task", 0, [("", "")], "string", source_id="first")
    flags = ["--input", "lsl:keeps", "--set", f"eeg.lsl.markers={{name: task, new-id: {new_id}}}".lower()]
    with live(RECORD, tmp_path / "run", *flags) as running:
        running.wait_until(eeg.have_consumers, "the inlet")
        del words
        words = outlet("task", 0, [("", "")], "string", source_id="second")
        running.wait_until(lambda: words.have_consumers() or "`new-id: true`" in running.log.read_text(), "a word")
        words.push_sample(["again"])
        push_in_real_time([eeg], np.ones((30, 1)), 100)
        run = running.stop()
    assert run.summary["nodes"]["eeg/raw"]["markers"] == new_id


@pytest.mark.parametrize("source_id", ["", "default-id"])
def test_a_twin_that_was_there_before_is_never_taken_for_the_lost_stream(tmp_path, source_id):
    mine = outlet("headset", 100, [("Cz", "uV")], source_id=source_id)
    with live(RECORD, tmp_path / "run", "--input", "lsl:headset") as running:
        running.wait_until(mine.have_consumers, "the inlet")
        stranger = outlet("headset", 100, [("Cz", "uV")], source_id=source_id)
        push_in_real_time([mine], np.ones((150, 1)), 100)
        del mine
        running.wait_until(lambda: "it was there before" in running.log.read_text(), "the twin to be named")
        mine = outlet("headset", 100, [("Cz", "uV")], source_id=source_id)
        running.wait_until(mine.have_consumers, "the inlet to return")
        assert not stranger.have_consumers()
        running.stop()


def test_an_outlet_goes_past_the_configured_ports(tmp_path):
    # Its own ports, so that other tests keep theirs. A query to the multicast port still finds it.
    config = tmp_path / "lsl_api.cfg"
    config.write_text(
        (ROOT / "tests/lsl_api.cfg").read_text().replace("[ports]", "[ports]\nBasePort = 18000\nPortRange = 2")
    )
    with ExitStack() as taken:
        for port in (18000, 18001):
            taken.enter_context(socket.create_server(("127.0.0.1", port)))
        graph, env = RECORD + "  spare: {type: lsl-out, in: eeg}\n", os.environ | {"LSLAPICFG": str(config)}
        with live(graph, tmp_path / "run", "--duration", "0.3s", env=env) as running:
            assert running.result().summary["nodes"]["spare"]["sent"] > 0
