"""Neurofeedback counts only the time in which there was feedback."""

import numpy as np
import pytest
from rhythms import write_csv
from support import lazo, run

RATE = 250
TIME = np.arange(60 * RATE) / RATE
NOISE = np.random.default_rng(1).normal(0, 4, len(TIME))
HOLDS = {"pause": ["pause", "resume"], "mute": ["set:ears.mute=true", "set:ears.mute=false"]}


def said(done):
    return " ".join(node.get("conclusion") or "" for node in done.summary["nodes"].values())


def held(graph, folder, hold, hertz, site):
    """A rhythm of 10 µV, which has 30 µV while the run is held up from 20 to 50 s."""
    eeg = NOISE + np.where((TIME > 21) & (TIME < 47), 30, 10) * np.sin(2 * np.pi * hertz * TIME)
    flags = [f"--at={time}s:{action}" for time, action in zip((20, 50), HOLDS[hold], strict=True)]
    file = write_csv(folder / "in.csv", RATE, **{site: eeg})
    done = run(graph, folder / "run", "--input", file, f"--set=channels={site}", "--save-audio", *flags)
    sound = done.audio()[1]
    assert not sound[int(20.1 * 48000) : 50 * 48000].any() and sound[50 * 48000 :].any()
    assert "paused or muted for 30 s" in said(done)
    lazo("replay", done.folder, "--verify")
    return done


@pytest.mark.parametrize("hold", HOLDS)
def test_alpha_feedback_leaves_a_pause_out(tmp_path, hold):
    [phase] = held("alpha-feedback", tmp_path, hold, 10, "O1").summary["nodes"]["scores"]["phases"]
    assert [phase["channels"][0][key] for key in ("amplitude", "score")] == pytest.approx([10, 300], rel=0.06)


def test_band_training_leaves_a_pause_out(tmp_path):
    summary = held("band-training", tmp_path, "pause", 13.5, "Cz").summary
    assert summary["rewarded"] == pytest.approx(0.6, abs=0.12)
    assert summary["nodes"]["power"]["measures"][0]["value"] == pytest.approx(10**2 / 2, rel=0.1)


def test_a_run_that_is_paused_throughout_blames_no_signal(tmp_path):
    for graph in ("band-training", "alpha-feedback"):
        answer = said(run(graph, tmp_path / graph, "--duration=10s", "--at=0s:pause"))
        assert answer.strip() == "The run was paused or muted for 10 s, which do not count."


def test_the_reward_is_a_share_of_the_usable_time(tmp_path):
    file = write_csv(tmp_path / "in.csv", RATE, Cz=np.where((TIME > 25) & (TIME < 35), np.nan, NOISE))
    done = run("band-training", tmp_path / "run", "--input", file, "--set=share=0.7", "--set=inhibit=[]")
    # Of 60 s, 10 are lost, about 5 go to the first level, and about 1 to settling.
    assert done.summary["usable"] == pytest.approx(44 / 60, abs=0.03)
    assert done.summary["rewarded"] == pytest.approx(0.7, abs=0.06) and "of the usable time" in said(done)


def test_a_sham_needs_a_donor_as_long_as_the_session(tmp_path):
    short = ["--set=segments=1", "--set=segment=2s", "--set=baseline=1s", "--set=pause=1s", "--set=speak=false"]
    donor = run("alpha-regimen", tmp_path / "donor", *short, "--no-report")
    check = ["check", "alpha-regimen", *short, f"--set=sham={donor.folder / 'recording.xdf'}"]
    lazo(*check)
    for longer, seconds in {"segments=2": 41, "baseline=2s": 43, "closing=open-closed-noise": 43}.items():
        assert f"lasts 38 s, but the session takes {seconds} s" in lazo(*check, f"--set={longer}", status=2).stderr
        assert f"takes about 0 min {seconds} s" in lazo(*check[:-1], f"--set={longer}").stdout
