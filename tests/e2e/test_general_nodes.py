"""The general nodes against NumPy, SciPy and scikit-learn, and the everyday graphs that are made of them."""

import json

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from rhythms import write_csv
from scipy import signal, stats
from support import lazo, run

RATE = 250
TIMES = np.arange(40 * RATE) / RATE


def noise(seed, size=10.0, seconds=40):
    return np.random.default_rng(seed).normal(0, size, seconds * RATE)


def butter(edges, order=3):
    return signal.butter(order, edges, "band", fs=RATE, output="sos")


def during(start, seconds):
    return (start <= TIMES) & (start + seconds > TIMES)


def outputs(folder, nodes, **channels):
    """Runs nodes, which read `eeg` unless they say otherwise, and gives each one's frames by channels."""
    nodes = {name: {"in": "eeg", **node} for name, node in nodes.items()}
    graph = {"lazo": 1, "nodes": {"eeg": {"type": "input"}, **nodes}, "record": list(nodes)}
    (folder / "graph.yaml").write_text(json.dumps(graph))
    file = write_csv(folder / "in.csv", RATE, **channels)
    done = run(folder / "graph.yaml", folder / "run", "--input", file, "--no-report")
    return lambda name: done.signal(name)[1]


def test_formulas_and_joins_across_rates_are_numpys(tmp_path):
    c3, c4 = noise(1, seconds=4), noise(2, seconds=4)
    formulas = {"ratio": "log10(pow(eeg.C3, 2) / abs(slow.C4))", "both": "eeg.C3 > 1 and slow.C4 <= -2 or time > 3"}
    nodes = {
        "slow": {"type": "downsample", "factor": 7, "anti-alias": False},
        "sums": {"type": "expression", "in": ["eeg", "slow"], "formula": formulas},
        "root": {"type": "expression", "formula": "sqrt(C3)"},
        "joined": {"type": "join", "in": ["slow", "root"]},
    }
    got, held = outputs(tmp_path, nodes, C3=c3, C4=c4), np.repeat(c4[::7], 7)[: len(c4)]
    expected = [np.log10(c3**2 / np.abs(held)), (c3 > 1) & (held <= -2) | (TIMES[: len(c3)] > 3)]
    np.testing.assert_allclose(got("sums").T, expected, atol=1e-5)
    np.testing.assert_allclose(got("joined").T[1:], [held, np.sqrt(c3.clip(0))], atol=1e-5)


def test_a_spectrum_becomes_a_signal(tmp_path):
    cz = noise(1, seconds=4)
    graph = "lazo: 1\nrecord: [bins]\nnodes:\n  eeg: {type: input}\n  bins: {type: join, in: spectra}\n"
    graph += "  spectra: {type: fft, in: eeg, window: 1024ms, hop: 400ms, resolution: 1Hz, up-to: 20Hz}\n"
    (tmp_path / "graph.yaml").write_text(graph)
    done = run(tmp_path / "graph.yaml", tmp_path / "run", "--input", write_csv(tmp_path / "in.csv", RATE, Cz=cz))
    power = signal.periodogram(cz[901 - 256 : 901], RATE, "hann", scaling="spectrum")[1]
    np.testing.assert_allclose(done.signal("bins")[1][9, 1:20], np.sqrt(2 * power[1:20]), rtol=1e-5)


def test_smoothing_and_statistics_are_numpys(tmp_path):
    cz = 30_000 + noise(1, seconds=6)
    windows, now = sliding_window_view(cz, RATE), cz[RATE - 1 :]
    expected = {
        "mean": windows.mean(1),
        "sd": windows.std(1),
        "rms": np.sqrt((windows**2).mean(1)),
        "median": np.median(windows, 1),
        "min": windows.min(1),
        "max": windows.max(1),
        "percentile": np.percentile(windows, 83, 1),
        "z-score": stats.zscore(windows, 1)[:, -1],
        "rank": [stats.percentileofscore(window, window[-1], "strict") for window in windows],
        "change": 100 * (now / windows.mean(1) - 1),
    }
    nodes = {name: {"type": "statistic", "measure": name, "over": "1s", "percentile": "83%"} for name in expected}
    nodes |= {"fixed": {"type": "statistic", "measure": "z-score", "baseline": "2s"}, "smooth": {"type": "smooth"}}
    got = outputs(tmp_path, nodes, Cz=cz)
    for name, values in expected.items():
        np.testing.assert_allclose(got(name)[RATE - 1 :, 0], values, atol=1e-6, err_msg=name)
    assert not got("fixed")[: 2 * RATE].any()
    np.testing.assert_allclose(got("fixed")[2 * RATE :, 0], stats.zmap(cz[2 * RATE :], cz[: 2 * RATE]), atol=1e-6)
    kept = np.exp(-1 / (0.25 * RATE))
    np.testing.assert_allclose(got("smooth")[:, 0], cz[0] + signal.lfilter([1 - kept], [1, -kept], cz - cz[0]))


def test_an_adaptive_threshold_is_a_running_quantile(tmp_path):
    cz = noise(1, seconds=6)
    got = outputs(tmp_path, {"high": {"type": "threshold", "share": 0.31, "over": "1s"}}, Cz=cz)
    level = np.quantile(sliding_window_view(cz, RATE), 0.69, 1, method="inverted_cdf")
    np.testing.assert_array_equal(got("high")[RATE - 1 :, 0], cz[RATE - 1 :] > level)


def test_band_power_is_scipys(tmp_path):
    cz = 30_000 + noise(1) + 10 * np.sin(2 * np.pi * 10 * TIMES)
    node = {"type": "band-power", "bands": ["mu", [18, 30]]}
    got = outputs(tmp_path, {"power": node, "share": {**node, "relative-to": [2, 40]}}, Cz=cz)

    def power(edges):
        pace = 1 / (1 + 0.25 * RATE / 2)
        return signal.sosfilt([[pace, 0, 0, 1, pace - 1, 0]] * 2, signal.sosfilt(butter(edges), cz - cz[0]) ** 2)[500:]

    expected = np.array([power([8, 13]), power([18, 30])])
    np.testing.assert_allclose(got("power")[500:].T, expected, rtol=1e-5)
    np.testing.assert_allclose(got("share")[500:].T, expected / power([2, 40]), rtol=1e-5)
    hertz, density = signal.welch(cz, RATE, nperseg=1000)
    assert np.nanmean(got("power")[:, 0]) == pytest.approx(density[(hertz >= 8) & (hertz < 13)].sum() / 4, rel=0.05)


def test_coherence_and_phase_locking_are_scipys(tmp_path):
    f3 = noise(1, seconds=8)
    f4 = np.roll(f3, 4) + noise(2, seconds=8)
    measures = ["coherence", "imaginary", "phase-locking"]
    got = outputs(
        tmp_path, {one: {"type": "coherence", "band": "mu", "measure": one} for one in measures}, F3=f3, F4=f4
    )
    a, b = (channel[1 + 2 * RATE : 1 + 7 * RATE] for channel in (f3, f4))
    cross, of_a, of_b = (signal.csd(x, y, RATE, nperseg=RATE)[1] for x, y in [(a, b), (a, a), (b, b)])
    phases = np.angle(signal.spectrogram(a, RATE, "hann", RATE, RATE // 2, mode="complex")[2])
    phases -= np.angle(signal.spectrogram(b, RATE, "hann", RATE, RATE // 2, mode="complex")[2])
    expected = [
        signal.coherence(a, b, RATE, nperseg=RATE)[1],
        np.abs(np.imag(cross / np.sqrt(of_a * of_b))),
        np.abs(np.exp(1j * phases).mean(1)),
    ]
    assert [got(one)[14, 0] for one in measures] == pytest.approx([values[8:14].mean() for values in expected])


def test_spatial_filters_are_matrix_products_and_regression_is_scikit_learns(tmp_path):
    from sklearn.linear_model import LinearRegression

    names = ["C3", "FC3", "C5", "C1", "CP3", "HEOG", "VEOG"]
    data = np.random.default_rng(1).normal(size=(4 * RATE, 7)) @ np.random.default_rng(2).normal(0, 9, (7, 7)) + 5000
    matrix = np.random.default_rng(3).normal(size=(2, 7))
    rows = [["name", *names], *([f"IC{nth}", *map(str, row)] for nth, row in enumerate(matrix))]
    (tmp_path / "matrix.csv").write_text("\n".join(map(",".join, rows)))
    nodes = {
        "given": {"type": "spatial-filter", "weights": {"mine": {"C3": 2, "c1": -0.5}}},
        "stored": {"type": "spatial-filter", "file": "matrix.csv"},
        "local": {"type": "spatial-filter", "laplacian": "C3"},
        "clean": {"type": "regress", "on": ["HEOG", "VEOG"], "baseline": "2s"},
    }
    got = outputs(tmp_path, nodes, **dict(zip(names, data.T, strict=True)))
    np.testing.assert_allclose(got("given")[:, 0], 2 * data[:, 0] - data[:, 3] / 2)
    np.testing.assert_allclose(got("stored"), data @ matrix.T)
    np.testing.assert_allclose(got("local")[:, 0], data[:, 0] - data[:, 1:5].mean(1), atol=1e-6)
    first, later = data[: 2 * RATE], data[2 * RATE :]
    left = later[:, :5] - LinearRegression().fit(first[:, 5:], first[:, :5]).predict(later[:, 5:])
    np.testing.assert_allclose(got("clean")[2 * RATE :] - first[:, :5].mean(0), left, atol=1e-6)
    (tmp_path / "matrix.csv").write_text("name,C3,C1\nmine,1,one\n")
    refusal = lazo("check", tmp_path / "graph.yaml", "--input", tmp_path / "in.csv", status=2).stderr
    assert "`one` in line 2 is not a number" in refusal


def resting(seed=1):
    """A falling spectrum with a sensorimotor rhythm."""
    return signal.lfilter([1], [1, -0.9], noise(seed, 4)) + signal.sosfilt(butter([12, 15]), noise(seed + 1, 25))


def blink(start):
    return 200 * np.sin(np.pi * (TIMES - start) / 0.3) ** 2 * during(start, 0.3)


def test_a_clench_is_flagged_within_50_ms_and_a_blink_early_in_its_rise(tmp_path):
    starts = np.arange(4, 38, 2)
    clenches = signal.sosfilt(butter([20, 120]), noise(5, 50)) * sum(during(start, 0.5) for start in starts)
    picks = {name: {"type": "select", "channels": name} for name in ["T7", "Fp1", "O1"]}
    checks = {f"{name}-check": {"type": "artifacts", "in": name} for name in picks}
    found = {f"{name}-found": {"type": "gain", "in": f"{name}-check.found"} for name in picks}
    eeg = resting() + 200 * np.sin(2 * np.pi * 50 * TIMES)
    channels = {"T7": eeg + clenches, "Fp1": eeg + sum(map(blink, starts)), "O1": eeg + 80 * np.sin(20 * np.pi * TIMES)}
    got = outputs(tmp_path, picks | checks | found, **channels)
    clench, blinked = ([got(name)[start * RATE :].argmax() / RATE for start in starts] for name in list(found)[:2])
    half_height = 0.075
    assert min(clench + blinked) > 0 and max(clench) <= 0.05 and max(blinked) <= half_height + 0.05, (clench, blinked)
    assert not got("O1-found")[2 * RATE :].any()


def training(folder, eeg, *flags):
    """The run, and the tone's amplitude at each frame."""
    file = write_csv(folder / "in.csv", RATE, Cz=eeg)
    done = run("band-training", folder / "run", "--input", file, "--save-audio", "--no-report", *flags)
    return done, np.abs(done.audio()[1][:, 0].astype(float)).reshape(len(eeg), -1).max(1)


@pytest.fixture(scope="module")
def clean_tone(tmp_path_factory):
    done, tone = training(tmp_path_factory.mktemp("clean"), resting())
    lazo("replay", done.folder, "--verify")
    assert done.summary["rewarded"] == pytest.approx(0.6, abs=0.1)
    return tone


def test_the_tone_follows_the_reward_band_and_stops_for_an_inhibit_band(tmp_path):
    strong, theta = TIMES % 4 < 2, during(28, 1.2)
    eeg = resting() + 15 * np.sin(2 * np.pi * 13.5 * TIMES) * strong + 25 * np.sin(2 * np.pi * 5.5 * TIMES) * theta
    is_on = training(tmp_path, eeg, "--set=share=0.4")[1] > 0
    settled = (TIMES > 12) & (TIMES % 2 > 0.8)
    assert is_on[settled & strong].mean() > 0.6 and is_on[settled & ~strong].mean() < 0.05
    assert not is_on[during(28.6, 0.6)].any()


FAULTS = {
    "missing": lambda eeg: eeg * np.nan,
    "flat": lambda eeg: 0 * eeg,
    "rail": lambda eeg: 0 * eeg + 187_500,
    "absurd values": lambda eeg: eeg * 1e30,
    "loose": lambda eeg: eeg + noise(7, 400),
    "muscle": lambda eeg: eeg + noise(7, 25),
    "pops": lambda eeg: eeg + 300 * np.exp(-(TIMES % 0.5) / 0.05),
    "blinks": lambda eeg: eeg + sum(map(blink, np.arange(16, 26, 0.8))),
    "more gain": lambda eeg: 10 * eeg,
    "less gain": lambda eeg: eeg / 20,
    "counter": lambda eeg: np.arange(len(eeg)) % 256,
}


@pytest.mark.parametrize("fault", FAULTS)
def test_no_fault_is_rewarded_or_makes_the_tone_louder(tmp_path, clean_tone, fault):
    eeg = np.where(during(16, 10), FAULTS[fault](resting()), resting())
    tone = training(tmp_path, eeg, *["--set=inhibit=[]"] * (fault == "muscle"))[1]
    assert tone.max() <= clean_tone.max() * 1.001
    assert not tone[during(16.25, 9.75)].any()
    assert 0 < np.mean(tone[TIMES > 26] > 0) <= np.mean(clean_tone[TIMES > 26] > 0) + 0.05


@pytest.mark.parametrize("fault", ["missing", "flat", "loose"])
def test_an_electrode_that_never_works_is_never_rewarded(tmp_path, fault):
    done, tone = training(tmp_path, FAULTS[fault](resting())[: 12 * RATE])
    assert done.summary["rewarded"] == 0 and not tone.any()


@pytest.mark.parametrize("file", ["S001R01", "S050R01", "S059R02"])
def test_resting_people_get_the_share_asked_for_and_a_new_one_at_once(tmp_path, data, file):
    flags = ["--input", data / f"alpha/{file}.edf", "--no-report"]
    assert run("band-training", tmp_path / "a", *flags).summary["rewarded"] == pytest.approx(0.6, abs=0.1)
    times, reward = run("band-training", tmp_path / "b", *flags, "--at=20s:set:reward.share=0.25").signal("reward")
    assert reward[times > 20].mean() == pytest.approx(0.25, abs=0.1)


def test_a_recording_keeps_its_markers_and_names_the_bad_electrode(tmp_path):
    trigger = 7 * during(2, 0.1)
    file = write_csv(tmp_path / "in.csv", RATE, Cz=resting(), Pz=0 * TIMES, TRG=trigger)
    done = run("record", tmp_path / "run", "--input", file, "--duration", "4s")
    assert [(one["label"], one["state"]) for one in done.summary["electrodes"]] == [("Cz", "ok"), ("Pz", "flat")]
    assert [(one["time"], one["label"]) for one in done.events("eeg/raw.markers")] == [(2, "7")]
