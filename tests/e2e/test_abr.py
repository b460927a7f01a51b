"""`abr-variance` on real recordings and on the simulated subject."""

import numpy as np
import pytest
from eye_signals import write_table
from support import lazo, run
from sweep_records import PEAKS_MS, brainstem, read_sweeps, responses, write_sweeps

QUIET = ("--set", "eeg.sim.background=5%", "--set", "eeg.sim.rate=8kHz", "--set", "rate=[40Hz, 50Hz]", "--seed", 1)


def near(interval, truth):
    """Inside an interval half as wide again, since the tests make many such checks."""
    return abs(truth - (interval["low"] + interval["high"]) / 2) <= 0.75 * (interval["high"] - interval["low"])


@pytest.mark.parametrize("name", ["80dB", "40dB", "25dB", "10dB", "noise"])
def test_the_mouse_responds_above_its_threshold(data, tmp_path, name):
    summary = run("abr-variance", tmp_path / "run", "--input", data / f"abr/mouse-{name}.vhdr").summary
    assert summary["verdict"] == ("no-response" if name in ("10dB", "noise") else "response")
    assert summary["sweeps"] == len(read_sweeps(data, name))
    if name == "80dB":
        assert [window["peak_ms"] for window in summary["windows"]] == pytest.approx(PEAKS_MS, abs=0.15)
    if summary["verdict"] == "no-response":
        assert summary["windows"] == []


def test_what_is_added_to_real_noise_is_recovered(data, tmp_path):
    noise, wave, chance = read_sweeps(data, "noise"), read_sweeps(data, "80dB").mean(axis=0), np.random.default_rng(0)
    left, normal = np.linspace(1, 0, len(noise)), chance.normal(size=(2, len(noise)))

    def windows(name, sweeps):
        return run("abr-variance", tmp_path / name, "--input", write_sweeps(tmp_path / f"{name}-in", sweeps)).summary[
            "windows"
        ]

    first = windows("jitter", noise + responses(wave, 1 + 0.5 * normal[0], 0.05 * normal[1]))[0]
    assert near(first["amplitude_jitter_uv"], 0.5 * first["size_uv"]) and near(first["latency_jitter_ms"], 0.05)
    assert first["amplitude_jitter_uv"]["low"] > 0 and first["latency_jitter_ms"]["low"] > 0
    first = windows("habituation", noise + responses(wave, 1 + np.sqrt(left) * normal[0], 0 * left))[0]
    assert first["habituation"] and near(first["k"], -(first["size_uv"] ** 2) * 1000 / len(noise))
    assert not any(window["habituation"] for window in windows("relaxing", noise * (1 + left[:, None]) + wave))


def test_the_subject_gives_wave_five_with_default_settings(tmp_path):
    summary = run("abr-variance", tmp_path / "run", "--seed", 1).summary
    assert (summary["verdict"], summary["sweeps"], summary["warnings"]) == ("response", 1400, [])
    assert any(abs(window["peak_ms"] - 5.6) < 0.25 for window in summary["windows"])


def test_a_mark_is_compared_live_and_the_run_replays(tmp_path):
    change = brainstem(change={"at": "6s", "amplitude-jitter": "100%"})
    done = run(
        "abr-variance",
        tmp_path / "run",
        *QUIET,
        *change,
        "--set",
        "sweeps=560",
        "--at",
        "6s:mark:drug",
        "--set",
        "windows={V: [4.5ms, 7ms]}",
    )
    (window,), (comparison,) = done.summary["windows"], done.summary["comparisons"]
    assert comparison["part"] == "after drug" and comparison["p_value"] < 0.01
    assert near(comparison["amplitude_variance_uv2"], window["size_uv"] ** 2)
    assert done.events("variance.changes")[-1]["fields"]["low"] > 0
    lazo("replay", done.folder, "--verify")


def test_masking_delays_the_response_to_tone_bursts(tmp_path):
    flags = [
        "sweeps=300",
        "modified=masked",
        "stimulus={tone: 4kHz, for: 1ms, ramp: 0.1ms}",
        "mask=-40dBFS",
        "rate=[19Hz, 23Hz]",
    ]
    summary = run(
        "abr-variance", tmp_path / "run", *QUIET, *(part for flag in flags for part in ("--set", flag))
    ).summary
    assert summary["sweeps"] == 600
    assert all(row["part"] == "modified" and 0.15 < row["latency_ms"]["value"] < 0.7 for row in summary["comparisons"])
    assert summary["comparisons"]


@pytest.mark.parametrize("onsets", ["trigger", "sound"])
def test_onsets_come_from_a_channel_that_is_not_analysed(tmp_path, onsets):
    stamps, chance = np.arange(0, 6, 1 / 8000), np.random.default_rng(0)
    pulses = np.zeros(len(stamps))
    pulses[400:-400:200] = 1
    wave = np.exp(-0.5 * ((np.arange(80) / 8 - 5) / 0.3) ** 2)
    eeg = chance.normal(size=len(stamps)) + np.convolve(pulses, wave)[: len(stamps)]
    copy = 1000 * np.convolve(pulses, np.ones(16) if onsets == "trigger" else -np.ones(2))[: len(stamps)]
    source = ["--input", write_table(tmp_path / "in.csv", stamps, Fz=eeg, AUX=copy)]
    flags = ["--set", f"onsets={onsets}", "--set", "trigger=AUX", "--set", "threshold=500uV"]
    summary = run("abr-variance", tmp_path / "run", *source, *flags).summary
    assert (summary["sweeps"], summary["nodes"]["variance"]["channel"]) == (pulses.sum(), "Fz")
    assert [window["peak_ms"] for window in summary["windows"]] == pytest.approx([5], abs=0.08)


@pytest.mark.parametrize(
    ("fault", "verdict", "reason"),
    [
        ("artifact", "no-response", "No response"),
        ("mains", "inconclusive", "before the stimulus"),
        ("copies", "no-response", "Copies of earlier sweeps were left out: 900"),
        ("noise", "inconclusive", "could hide one"),
    ],
)
def test_a_fault_gives_no_false_verdict(tmp_path, fault, verdict, reason):
    stamps = np.arange(452 * 400) / 8000
    eeg, marker = np.random.default_rng(0).normal(size=len(stamps)), np.zeros(len(stamps))
    marker[400:-400:400] = 1
    eeg += {"artifact": 200 * marker, "mains": np.sin(2 * np.pi * 180 * stamps), "copies": 0, "noise": 99 * eeg}[fault]
    path = tmp_path / "in.csv"
    np.savetxt(path, np.column_stack([stamps, eeg, marker]), "%.6f", ",", header="time,Cz (uV),marker", comments="")
    summary = run("abr-variance", tmp_path / "run", *["--input", path] * (3 if fault == "copies" else 1)).summary
    assert (summary["verdict"], summary["windows"]) == (verdict, [])
    assert reason in summary["nodes"]["average"]["conclusion"]


@pytest.mark.parametrize("rate", ["250Hz", "160Hz"])
def test_a_slow_source_is_refused_with_the_reason(rate):
    error = lazo("check", "abr-variance", "--set", f"eeg.sim.rate={rate}", status=2).stderr
    assert "8000 Hz or more" in error and "under a millisecond" in error
