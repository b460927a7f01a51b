"""The simulated subject on a recording as its background, and with artifacts."""

import numpy as np
import pytest
from eye_signals import write_table
from scipy import signal
from support import lazo, run

RATE = 100
QUIET = ("background=0%", "alpha=0", "hum=0", "offset=0", "blinks=0")


def settings(*pairs):
    return [word for pair in pairs for word in ("--set", f"eeg.sim.{pair}")]


@pytest.fixture
def listen(tmp_path):
    """Runs a graph that only records."""
    graph = tmp_path / "listen.yaml"
    graph.write_text("lazo: 1\nnodes:\n  eeg: {type: input}\nrecord: [eeg, eeg.truth]\n")
    return lambda name, seconds, *flags: run(graph, tmp_path / name, "--duration", f"{seconds}s", "--seed", 1, *flags)


@pytest.fixture
def rest(tmp_path):
    """Half a minute of alpha and noise that two channels partly share, on drift, beside a dead electrode."""
    stamps, noise = np.arange(30 * RATE) / RATE, np.random.default_rng(0).normal(0, 5, (3, 30 * RATE))
    shared = noise[0] + signal.lfilter(*signal.butter(2, [8, 12], "band", fs=RATE), 8 * noise[1])
    channels = {"Cz": shared + 2e4 + 30 * stamps, "Pz": shared + noise[2], "Fz": 0 * stamps + 7}
    return write_table(tmp_path / "rest.csv", stamps, **channels), np.column_stack(list(channels.values()))


def test_a_recording_is_played_as_it_is_and_then_keeps_its_spectrum_without_repeating(listen, rest):
    path, original = rest
    done = listen("run", 300, "--input", f"sim:{path}")
    played, start = done.signal("eeg")[1], round(done.summary["nodes"]["eeg/raw"]["recording_start_s"] * RATE)
    np.testing.assert_allclose(played[: 14 * RATE], original[start : start + 14 * RATE], atol=1e-5)

    def bands(values, other):
        hertz, density = signal.csd(values[:, 0], values[:, other], RATE, nperseg=RATE, detrend="linear")
        return [density.real[(hertz >= low) & (hertz < high)].mean() for low, high in [(2, 7), (7, 14), (14, 45)]]

    for other in (0, 1):
        np.testing.assert_allclose(bands(played, other), bands(original, other), rtol=0.15)
    assert np.abs(np.diff(played[:, 0])).max() < 1.5 * np.abs(np.diff(original[:, 0])).max()
    later = played[30 * RATE :, 1]
    second = later[10 * RATE : 11 * RATE]
    misfits = np.linalg.norm(np.lib.stride_tricks.sliding_window_view(later, RATE) - second, axis=1)
    assert np.sort(misfits)[1] > 0.1 * np.linalg.norm(second)
    lazo("replay", done.folder, "--verify")


@pytest.mark.parametrize(("state", "verdict"), [("attentive", "response"), ("unresponsive", "no-response")])
def test_a_short_recording_gives_no_copies_and_a_dead_electrode_no_response(tmp_path, rest, state, verdict):
    flags = ("--input", f"sim:{state}", *settings(f"recording={rest[0]}", "p300=15uV"), "--seed", 1)
    done = run("oddball-assess", tmp_path / "run", *flags, "--set", "channels=all", "--set", "mains=[]")
    assert done.summary["verdict"] == verdict and not done.summary["nodes"]["score"].get("copies")
    assert np.all(done.signal("eeg")[1][:, 2] == 7)


def test_artifacts_come_when_and_where_they_are_said_to(listen):
    for name, (low, high) in {"muscle": (20, 125), "movement": (0, 5)}.items():
        done = listen(name, 200, *settings(*QUIET, f"{name}=15", "channels=[T7]"))
        (stamps, values), starts = done.signal("eeg"), [event["time"] for event in done.events("eeg.truth")]
        hertz, density = signal.welch(values[:, 0], 250, nperseg=500)
        assert 35 < len(starts) < 65 and density[(hertz >= low) & (hertz <= high)].sum() > 0.9 * density.sum()
        since = stamps - np.r_[-np.inf, starts][np.searchsorted(starts, stamps, "right")]
        assert np.all(values[since > 2.5] == 0) and values[since < 0.3].std() > 20
    sizes = listen("loose", 30, *settings(*QUIET, "loose=Pz", "channels=[Cz, Pz]")).signal("eeg")[1].std(axis=0)
    assert sizes[0] == 0 and sizes[1] > 100


def test_what_cannot_be_a_background_is_refused(tmp_path, rest):
    stamps = np.arange(3000) / RATE
    short = write_table(tmp_path / "short.csv", stamps[:500], Cz=20 * np.sin(stamps[:500] * 60))
    nameless = write_table(tmp_path / "nameless.csv", stamps, left=20 * np.sin(stamps * 60))
    for address, flags, cause in [
        ("unresponsiv", [], "unresponsive"),
        ("missing.edf", [], "no such file"),
        (short, [], "lasts 5.0 s"),
        (nameless, [], "no known place"),
        (rest[0], settings("rate=500Hz"), "sampled at 100 Hz"),
        (rest[0], settings("loose=T7"), "T7"),
    ]:
        done = lazo("check", "oddball-assess", "--set", "channels=all", "--input", f"sim:{address}", *flags, status=2)
        assert cause in done.stderr
