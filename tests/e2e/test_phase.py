"""Sounds aimed at a phase, judged by SciPy from the sound itself."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from listener import listen
from live import SoundServer, tone_onsets
from rhythms import BANDS, EDF_RATE, PEAKS, read_channel, write_csv
from scipy import signal
from support import lazo, run


def phases_at(times, eeg, rate, band=BANDS["alpha-broad"]):
    analytic = signal.hilbert(signal.sosfiltfilt(signal.butter(4, band, "bandpass", fs=rate, output="sos"), eeg))
    return np.interp(times, np.arange(len(eeg)) / rate, np.unwrap(np.angle(analytic)))


def locked(folder, path, *settings, graph="phase-locked"):
    """The run, and when its sounds left the card."""
    done = run(graph, folder, "--input", path, "--save-audio", "--seed", 1, *(f"--set={one}" for one in settings))
    return done, tone_onsets(done.audio()[1][:, 0])


@pytest.mark.parametrize("aim", [0, 225])
def test_real_alpha_is_hit_across_a_delay(data, tmp_path, aim):
    scores = []
    for person in PEAKS:
        path = data / f"alpha/{person}R02.edf"
        done, onsets = locked(tmp_path / person, path, f"phase={aim}deg", "ears.delay=50ms")
        heard = onsets[(onsets > 5) & (onsets < 57)] + 0.05
        scores.append(np.cos(phases_at(heard, read_channel(path, "O1"), EDF_RATE) - np.radians(aim)).mean())
        assert len(heard) >= 50 and np.diff(onsets).min() >= 0.5
        hits = done.events("hits")
        theirs = phases_at([hit["time"] for hit in hits], read_channel(path, "O1"), EDF_RATE)
        assert np.cos(np.radians([hit["fields"]["phase"] for hit in hits]) - theirs).mean() > 0.99
    assert np.mean(scores) >= 0.83
    assert "Phases at which the stimuli came" in (done.folder / "report.html").read_text()
    lazo("replay", done.folder, "--verify")


TIME = np.arange(30 * 250) / 250
NOISE = signal.lfilter([1], [1, -0.9], np.random.default_rng(1).normal(0, 4, len(TIME)))
ALPHA = NOISE + 25 * np.sin(2 * np.pi * 10 * TIME)


def test_it_holds_back_with_no_rhythm_and_around_damage(tmp_path):
    assert len(locked(tmp_path / "noise", write_csv(tmp_path / "a.csv", 250, O1=NOISE))[1]) <= 3
    damaged = np.where((TIME > 10) & (TIME < 14), np.nan, ALPHA) + 2000 * (TIME > 20)
    _, onsets = locked(tmp_path / "damaged", write_csv(tmp_path / "b.csv", 250, O1=damaged))
    assert len(onsets) > 20 and not any(10 < one < 14.3 or 20 < one < 20.3 for one in onsets)


def test_the_shams_are_silent_or_at_any_phase(tmp_path):
    path = write_csv(tmp_path / "a.csv", 250, O1=ALPHA)
    silent, onsets = locked(tmp_path / "silent", path, "sham=silent")
    assert not len(onsets) and silent.summary["stimuli"] > 25 and silent.summary["score"] > 0.9
    _, onsets = locked(tmp_path / "random", path, "sham=random")
    assert len(onsets) > 25 and abs(np.exp(1j * phases_at(onsets, ALPHA, 250)).mean()) < 0.45


def test_only_large_slow_waves_get_a_sound_at_their_peak(tmp_path):
    time = np.arange(120 * 100) / 100
    waves = np.where(time < 60, 10, 70) * np.sin(2 * np.pi * 0.8 * time + np.sin(0.2 * time))
    waves += np.random.default_rng(2).normal(0, 8, len(time))
    path = write_csv(tmp_path / "a.csv", 100, Fz=waves)
    _, onsets = locked(tmp_path / "run", path, "staged=false", graph="phase-locked-sleep")
    assert onsets.min() > 60 and len(onsets) > 10 and np.cos(phases_at(onsets, waves, 100, [0.5, 2])).mean() > 0.9


@pytest.mark.timing
def test_live_the_cards_latency_is_allowed_for_and_the_run_replays(isolated, tmp_path):
    with tempfile.TemporaryDirectory() as name:
        server = SoundServer(Path(name))
        with server.running():
            heard = listen(server, "phase-locked", tmp_path / "sine", 20 * np.cos(2 * np.pi * 10 * TIME[:2250]), 5)
    errors = np.exp(2j * np.pi * 10 * heard.times()[(tone_onsets(heard.left) * 48_000).astype(int)])
    assert len(errors) >= 6 and abs(np.median(np.angle(errors, deg=True))) < 20
    parts = heard.run.summary["run"]["timing"]["brain_to_ear_ms"]
    assert sum(parts.values()) == pytest.approx(2 * parts["total"], abs=0.3) and "From brain to ear" in heard.run.stderr
    lazo("replay", heard.run.folder, "--verify")
