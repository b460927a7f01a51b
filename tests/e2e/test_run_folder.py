"""Nothing is lost, and any run can be computed again."""

import json
import resource
import shutil
import signal
import struct
import subprocess
import time

import numpy as np
import pytest
from support import BINARY, Run, lazo, run


def start(folder, *arguments, **options):
    command = [BINARY, "run", "alpha-feedback", "--audio", "none", "--no-console", "--out", folder, *arguments]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True, **options)
    assert any(line.startswith("running") for line in process.stderr)
    return process


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    actions = ["--at", "1s:mark:dose", "--at", "2s:set:ears.volume=-6dB", "--at", "3s:pause", "--at", "4s:resume"]
    return run("alpha-feedback", tmp_path_factory.mktemp("run"), "--duration", "6s", "--save-audio", *actions)


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished.folder, tmp_path / "copy")


def test_the_folder_says_what_was_done(finished):
    described = finished.summary["run"]
    assert (described["status"], described["simulated"], described["seconds"]) == ("done", True, 6)
    assert lazo("--version").stdout.split()[1] == described["lazo"]
    done = [(action["time"], action["action"], action["text"]) for action in described["actions"]]
    assert done[:2] == [(1, "mark", "dose"), (2, "set", "ears.volume")]
    rate, audio = finished.audio()
    assert not audio[int(3.1 * rate) : 4 * rate].any() and audio[int(4.1 * rate) : 5 * rate].any()


def test_the_stored_graph_and_seed_give_the_same_run(finished, tmp_path):
    again = run(finished.folder / "graph.yaml", tmp_path, "--duration", "6s", "--seed", finished.summary["run"]["seed"])
    assert np.array_equal(again.signal("envelope")[1], finished.signal("envelope")[1])


@pytest.mark.parametrize(
    ("stream", "expected"), [("envelope", "`envelope` differs at 3 s"), ("eeg/raw", "differs at 3 s")]
)
def test_one_changed_bit_fails_verification(finished, copy, stream, expected):
    lazo("replay", copy, "--verify")
    value = finished.signal(stream)[1][750, 0]
    recording = (copy / "recording.xdf").read_bytes()
    # `eeg` holds the same values as the raw input, and comes first.
    before, _, after = recording.rpartition(struct.pack("<d", value))
    (copy / "recording.xdf").write_bytes(before + struct.pack("<d", np.nextafter(value, 0)) + after)
    message = lazo("replay", copy, "--verify", status=1).stderr
    assert expected in message and "was changed after it was written" in message


def test_a_changed_value_that_no_node_reads_fails_too(tmp_path):
    done = run("alpha-feedback", tmp_path, "--duration", "2s", "--set", "eeg.sim.channels=[O1,O2,Cz]")
    unread = struct.pack("<d", done.signal("eeg/raw")[1][100, 2])
    recording = tmp_path / "recording.xdf"
    recording.write_bytes(recording.read_bytes().replace(unread, struct.pack("<d", 1.5)))
    assert "was changed after it was written" in lazo("replay", tmp_path, "--verify", status=1).stderr


def test_a_changed_graph_or_a_shortened_recording_fails_verification(copy):
    whole = (copy / "recording.xdf").read_bytes()
    (copy / "recording.xdf").write_bytes(whole[: len(whole) // 2])
    assert "breaks off" in lazo("replay", copy, "--verify", status=1).stderr
    (copy / "recording.xdf").write_bytes(whole)
    graph = copy / "graph.yaml"
    graph.write_text(graph.read_text().replace("default: alpha-broad", "default: theta-broad"))
    assert "differs" in lazo("replay", copy, "--verify", status=1).stderr


def test_a_newer_run_folder_is_refused(copy):
    (copy / "run.json").write_text(json.dumps(json.loads((copy / "run.json").read_text()) | {"format": 2}))
    assert "newer Lazo" in lazo("replay", copy, "--verify", status=2).stderr


def test_a_run_is_analysed_afresh_from_its_raw_input(finished, tmp_path):
    done = lazo("replay", finished.folder, "--set", "channels=O2", "--set", "eeg.sim.eyes=open", "--out", tmp_path)
    assert "taken from the recording" in done.stderr
    assert np.array_equal(Run(tmp_path).signal("eeg")[1][:, 0], finished.signal("eeg")[1][:, 1])
    lazo("replay", tmp_path, "--verify")


def test_a_killed_run_keeps_all_but_its_last_second(tmp_path):
    process, began = start(tmp_path / "run"), time.monotonic()
    time.sleep(2.5)
    lasted = time.monotonic() - began
    process.kill()
    process.wait()
    assert Run(tmp_path / "run").signal("eeg/raw")[0][-1] > lasted - 1
    assert "cut short" in lazo("replay", tmp_path / "run", "--verify").stderr
    lazo("report", tmp_path / "run")
    assert "The run was cut short" in (tmp_path / "run/report.html").read_text()
    lazo("replay", tmp_path / "run", "--set", "band=theta-broad", "--out", tmp_path / "again")
    assert len(Run(tmp_path / "again").signal("envelope")[0]) == len(Run(tmp_path / "run").signal("eeg/raw")[0])


def test_ctrl_c_fades_out_and_closes_the_files(tmp_path):
    process = start(tmp_path, "--save-audio")
    time.sleep(1.5)
    process.send_signal(signal.SIGINT)
    assert process.wait(30) == 0
    done = Run(tmp_path)
    rate, audio = done.audio()
    assert done.summary["run"]["status"] == "stopped" and "footer" in done.streams["eeg"]
    assert np.abs(audio[-24:]).max() < 0.01 * np.abs(audio[-rate // 10 :]).max()
    lazo("replay", tmp_path, "--verify")


def test_a_full_disk_fails_the_run_at_once_and_keeps_what_was_written(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    # The plugins are unpacked by an earlier command, since they are larger than the limit.
    lazo("nodes")
    process = start(tmp_path, "--duration", "60s", preexec_fn=limit)
    assert "recording.xdf cannot be written" in process.stderr.read()
    assert process.wait() == 1
    described = Run(tmp_path).summary["run"]
    assert described["status"] == "failed" and described["seconds"] < 10
    lazo("replay", tmp_path, "--verify")


def test_a_run_with_no_events_says_so(tmp_path):
    done = run("alpha-feedback", tmp_path, "--duration", "1s", "--set", "eeg.sim.blinks=0")
    assert done.events("eeg/raw.markers") == []
    assert "There were no events." in (tmp_path / "report.html").read_text()
