"""`eog-offset` on real recordings, on made signals and on the simulated subject."""

import os
import select

import numpy as np
import pytest
from eye_signals import (
    SIMULATED,
    against_tracker,
    blinks_by_mne,
    distances,
    found_of,
    glance_scene,
    rebuilding_error,
    steps,
    table,
    times,
    write_table,
)
from scipy import signal
from support import lazo, run


def truth(done, label):
    return np.array([event["time"] for event in done.events("eog/raw.truth") if event["label"] == label])


def test_in_ear_saccades_match_the_eye_tracker(data, tmp_path):
    f1, correlation = against_tracker(run("eog-offset", tmp_path / "run", "--input", data / "eog/in-ear.csv"), data)
    assert f1 >= 0.927 and correlation >= 0.97


def test_the_blinks_that_mne_finds_are_blinks_and_no_saccades(data, tmp_path):
    path = data / "eog/two-axis.csv"
    done, blinks = run("eog-offset", tmp_path / "run", "--input", path), blinks_by_mne(path)
    assert len(blinks) == 20 and distances(blinks, times(done, "blinks")).max() < 0.1
    assert distances(blinks, times(done, "saccades")).min() > 0.25


def test_the_loop_keeps_the_in_ear_recording_out_of_saturation(data, tmp_path):
    source = ("--input", data / "eog/in-ear.csv", *SIMULATED)
    off, on = (
        run("eog-offset", tmp_path / "off", *source, "--set", "loop=false"),
        run("eog-offset", tmp_path / "on", *source),
    )
    saturated = [np.mean(np.abs(done.signal("amplifier")[1]) > 4.95e6) for done in (off, on)]
    assert saturated[0] > 0.9 and saturated[1] < 0.001 and not off.summary["saccades"]
    assert against_tracker(on, data)[0] >= 0.92
    assert np.abs(rebuilding_error(on, 1000 * table(data / "eog/in-ear.csv")[:, 1])).max() < 30


def test_offset_steps_are_neither_saccades_nor_blinks(tmp_path):
    done = run(
        "eog-offset", tmp_path / "run", *SIMULATED, "--set", "eog.sim.eye-drift=1mV", "--duration", "120s", "--seed", 1
    )
    assert len(steps(done)) >= 12 and done.summary["nodes"]["offset"]["saturated_percent"] == 0
    for label, within in [("saccade", 0.1), ("blink", 0.1)]:
        found, real = times(done, f"{label}s"), truth(done, label)
        assert distances(found, real).max() < within and len(found) > 0.8 * len(real)
    assert all(e["fields"]["byte"] == 16 * e["fields"]["y"] + e["fields"]["x"] for e in done.events("offset.byte"))
    lazo("replay", done.folder, "--verify")


@pytest.mark.parametrize("rate", [100, 500])
def test_the_four_channels_match_scipy(tmp_path, rate):
    noise = np.random.default_rng(0).normal(0, 50, (2, 4 * rate)).round(3) * (np.arange(4 * rate) > 0)
    path = write_table(tmp_path / "in.csv", np.arange(4 * rate) / rate, HEOG=noise[0], VEOG=noise[1])
    done = run("eog-offset", tmp_path / "run", "--input", path)
    dc = signal.lfilter(*signal.butter(2, 15.9, fs=rate), noise)
    ac = signal.lfilter(*signal.butter(2, 4.1, "high", fs=rate), dc)
    np.testing.assert_allclose([done.signal("dc")[1].T, done.signal("ac")[1].T], [dc, ac], atol=1e-6)


def test_calibration_finds_the_subjects_scale_and_latencies(tmp_path):
    summary = run("eog-offset", tmp_path / "run", "--set", "calibrate=true", "--duration", "45s", "--seed", 1).summary
    assert summary["nodes"]["gaze"]["degree_uv"] == pytest.approx([16, 12], rel=0.07)
    for key, latency in [("saccades", 0.22), ("blinks", 0.27)]:
        assert np.median([e["latency_s"] for e in summary[key] if "latency_s" in e]) == pytest.approx(latency, abs=0.04)
    assert "horizontal_deg" in summary["saccades"][-1]


def test_gestures_become_commands(tmp_path):
    stamps = np.arange(0, 16, 1 / 250)
    across, upward = np.random.default_rng(0).normal(0, 4, (2, len(stamps)))
    across += 300 * ((stamps > 10) & (stamps < 10.5))
    for peak in [4, 4.5, 5, 7.5, 11.1, 11.7]:
        upward += 300 * np.exp(-0.5 * ((stamps - peak) / 0.05) ** 2)
    path = write_table(tmp_path / "in.csv", stamps, a=across, b=upward)
    done = run("eog-offset", tmp_path / "run", "--input", path, "--set", "horizontal=a", "--set", "vertical=b")
    assert [(round(e["time"], 1), e["label"]) for e in done.events("commands")] == [(5.0, "select"), (11.7, "next")]


@pytest.mark.parametrize("rate", [83, 500])
def test_a_quick_glance_is_two_saccades_in_any_direction_and_no_blink(tmp_path, rate):
    script = glance_scene(tmp_path / "in.csv", rate, [0.18, 0.18, 0.22, 0.25, 0.3, 0.5])
    assert found_of(run("eog-offset", tmp_path / "run", "--input", tmp_path / "in.csv"), script) == (len(script), 0)


def test_two_quick_steps_are_two_and_a_long_blink_is_one(tmp_path):
    stamps = np.arange(0, 12, 1 / 250)
    across, upward = np.random.default_rng(0).normal(0, 4, (2, len(stamps)))
    across += np.interp(stamps, [4, 4.05, 4.2, 4.25, 6, 6.05], [0, 200, 200, 400, 400, 0])
    upward += np.interp(stamps, [6.2, 6.25, 9, 9.08, 9.35, 9.55], [0, 200, 200, 600, 600, 200])
    done = run(
        "eog-offset", tmp_path / "run", "--input", write_table(tmp_path / "in.csv", stamps, HEOG=across, VEOG=upward)
    )
    assert [event["label"] for event in done.events("movements")] == ["right", "right", "left", "up", "blink"]


def test_the_byte_reaches_a_serial_port(tmp_path):
    stamps = np.arange(0, 1.5, 1 / 250)
    path = write_table(tmp_path / "in.csv", stamps, HEOG=4.7e6 + 0 * stamps, VEOG=-4.7e6 * (stamps > 0.5))
    ours, theirs = os.openpty()
    flags = ["--set", "front-end=serial", "--set", f"port={os.ttyname(theirs)}", "--no-console", "--audio", "none"]
    done = run("eog-offset", tmp_path / "run", "--input", path, *flags, fast=False)
    assert select.select([ours], [], [], 10)[0] and list(os.read(ours, 99)) == [16 * 8 + 8, 16 * 8 + 7, 16 * 9 + 7]
    assert any("did not follow" in warning for warning in done.summary["warnings"])
    os.close(ours)
    os.close(theirs)
