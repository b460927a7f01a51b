"""Finding which modulation rate is present."""

import resource

import numpy as np
import pytest
from steady_records import analyse, flicker_rate, read_recording, write_recording
from support import ROOT, lazo, run


@pytest.mark.parametrize("channels", ["[TP9, TP10]", "[TP9, AF7, AF8, TP10]"])
def test_real_listening_gives_the_rate_that_was_played(data, tmp_path, channels):
    played, right = {"1": 45, "2": 40.018}, []
    for file in sorted((data / "steady-state").glob("*.csv")):
        settings = ("--set", f"channels={channels}", "--set", "frequencies=[45Hz, 40.018Hz]")
        trials = run("steady-state", tmp_path / file.stem, "--input", file, *settings).summary["trials"]
        right += [trial["frequency"] == played[trial["marker"]] for trial in trials]
    assert len(right) == 96 and all(right)


def test_the_simulated_subject_follows_the_tones_that_lazo_plays(tmp_path):
    settings = (
        "--set",
        "frequencies=[37Hz, 41Hz, 44Hz]",
        "--set",
        "repeats=3",
        "--set",
        "eeg.sim.background=25%",
        "--seed",
        1,
    )
    trials = run("steady-state", tmp_path / "awake", *settings).summary["trials"]
    assert [trial["frequency"] for trial in trials] == [37, 41, 44] * 3
    assert [trial["marker"] for trial in trials] == ["37Hz", "41Hz", "44Hz"] * 3
    assert sum(trial["detected"] for trial in trials) >= 7
    deaf = run("steady-state", tmp_path / "deaf", "--input", "sim:unresponsive", *settings).summary["trials"]
    assert sum(trial["detected"] for trial in deaf) <= 1


def test_real_flicker_is_told_apart_at_least_as_well_as_by_filter_bank_cca(data, tmp_path):
    files = sorted((data / "flicker").glob("*.vhdr"))
    trials = [trial for file in files for trial in analyse(file, tmp_path / file.stem, [13, 17, 21])["trials"]]
    right = [trial["frequency"] == flicker_rate(trial) for trial in trials if flicker_rate(trial)]
    assert len(right) == 288 and np.mean(right) >= 0.92
    # Of 96 windows at 1 %, four or more come by chance once in 60 times.
    assert sum(trial["detected"] for trial in trials if not flicker_rate(trial)) <= 3


def test_a_rate_on_a_folded_harmonic_of_real_mains_is_not_tested(data, tmp_path):
    file = data / "mains/run1.vhdr"
    summary = analyse(file, tmp_path / "several", [12.5, 20, 25])
    assert [one["frequency"] for one in summary["untestable"]] == [25]
    assert all(trial["frequency"] != 25 for trial in summary["trials"] if trial["usable"])
    assert sum(trial["detected"] for trial in summary["trials"]) <= 1
    alone = analyse(file, tmp_path / "alone", [25])
    assert not any(trial["usable"] or trial["detected"] for trial in alone["trials"])
    assert "25 Hz cannot be tested" in alone["nodes"]["found"]["conclusion"]
    checked = lazo("check", "steady-state", "--input", file, "--set=frequencies=25Hz")
    assert "folds onto 25 Hz" in checked.stdout + checked.stderr


def test_real_alpha_is_no_response(data, tmp_path):
    detected = []
    for person, peak in [("S001", 10), ("S002", 11.25), ("S038", 10.5), ("S050", 10.25), ("S059", 10.25)]:
        rate, channels, _ = read_recording(data / f"alpha/{person}R02.edf")
        file = write_recording(tmp_path / person, rate, channels, [(at, 1) for at in range(0, 57, 3)])
        summary = analyse(file, tmp_path / f"{person}-run", [peak], "channels=[O1, Oz, O2]", "mains=60Hz")
        assert peak in summary["nodes"]["found"]["on_rhythm_hz"]
        detected += [trial["detected"] for trial in summary["trials"]]
    assert len(detected) == 95 and sum(detected) <= 3
    short = analyse(file, tmp_path / "short", [10], "channels=Oz", "window=1s", "harmonics=1", "mains=60Hz")
    assert "alpha" in short["untestable"][0]["reason"]


def made_up(path, waves, spoil=lambda channels: None):
    """Trials of 3 s in noise that is mostly shared. They take turns among `waves`: amplitudes at Oz by frequency."""
    rng, time = np.random.default_rng(1), np.arange(24 * 750) / 250
    turn = (time // 3).astype(int) % len(waves)
    shared = rng.normal(0, 30, len(time))
    channels = {name: shared + rng.normal(0, 3, len(time)) for name in ("Oz", "O1", "O2", "Pz")}
    for at, wave in enumerate(waves):
        channels["Oz"] += (turn == at) * sum(size * np.sin(2 * np.pi * hertz * time) for hertz, size in wave.items())
    spoil(channels)
    return write_recording(path, 250, channels, [(3 * at, at % len(waves)) for at in range(23)])


def detections(summary):
    return [trial["frequency"] if trial["detected"] else None for trial in summary["trials"]]


def test_a_response_is_found_by_its_harmonic_under_noise_that_channels_share(tmp_path):
    """At Oz alone the SNR is 0.8, and with the shared noise taken out it is 60."""
    file = made_up(tmp_path / "own", [{32: 2}, {38: 2}])
    assert detections(analyse(file, tmp_path / "run", [16, 19])) == ([16, 19] * 12)[:23]
    assert detections(analyse(file, tmp_path / "plain", [16, 19], "harmonics=1")).count(None) >= 22


def test_a_rate_is_not_mistaken_for_its_double(tmp_path):
    file = made_up(tmp_path / "own", [{16: 2, 32: 4}, {32: 4}])
    assert detections(analyse(file, tmp_path / "run", [16, 32]))[2:] == ([16, 32] * 12)[2:23]


def test_an_electrode_that_fails_for_a_while_costs_no_trial_and_is_named(tmp_path):
    def spoil(channels):
        channels["O1"][7500:9750] = np.nan
        channels["O2"][3000:6000] += np.random.default_rng(2).normal(0, 80, 3000)

    summary = analyse(made_up(tmp_path / "own", [{16: 3}, {19: 3}], spoil), tmp_path / "run", [16, 19])
    assert detections(summary) == ([16, 19] * 12)[:23]
    assert summary["nodes"]["found"]["bad_channels"] == [{"channel": "O1", "trials": 3}]
    assert "O1 in 3" in summary["nodes"]["found"]["conclusion"]


@pytest.mark.parametrize("graph", ["steady-state", "attention-train", "attention-ask"])
def test_too_many_channels_are_refused_before_memory_runs_out(tmp_path, graph):
    values = np.random.default_rng(1).normal(0, 10, (16_000, 50))
    file = write_recording(tmp_path / "wide", 100, {f"E{at}": row for at, row in enumerate(values)})
    model = [f"--set=model={ROOT}/tests/fixtures/format-1/attention-model.json"] * (graph == "attention-ask")
    arguments = ("--fast", "--input", file, "--set=channels=all", *model, "--out", tmp_path / "run")
    cap = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_AS, (3 << 30,) * 2)}
    refusal = lazo("run", graph, *arguments, status=2, **cap).stderr
    assert "there are 16000 channels, and the spatial filter takes at most 512" in refusal
