"""Filters, the filterbank and spectra, through the engine and against SciPy."""

import json

import numpy as np
import pytest
from rhythms import BANDS, write_csv
from scipy import signal
from support import lazo, run


def run_nodes(folder, rate, samples, nodes, record):
    graph = {"lazo": 1, "title": "Test", "nodes": {"eeg": {"type": "input"}, **nodes}, "record": record}
    (folder / "graph.yaml").write_text(json.dumps(graph))
    return run(folder / "graph.yaml", folder / "run", "--input", write_csv(folder / "in.csv", rate, Cz=samples))


def test_filters_give_what_scipy_does(tmp_path):
    rate, samples = 500, 30_000 + np.random.default_rng(1).normal(scale=20, size=3000)
    cases = [({"notch": "50Hz"}, signal.tf2sos(*signal.iirnotch(50, 25, rate)))]
    kinds = {"low-pass": ("low", 30), "high-pass": ("high", 0.5), "band": ("band", [1, 40]), "stop": ("stop", [45, 55])}
    for key, (kind, edges) in kinds.items():
        for order in (1, 2, 5, 8):
            cases.append(({key: edges, "order": order}, signal.butter(order, edges, kind, fs=rate, output="sos")))
            settings = {key: edges, "order": order, "design": "elliptic", "ripple": "0.5dB", "rejection": "60dB"}
            cases.append((settings, signal.ellip(order, 0.5, 60, edges, kind, fs=rate, output="sos")))
    nodes = {f"f{index}": {"type": "filter", "in": "eeg", **case[0]} for index, case in enumerate(cases)}
    done = run_nodes(tmp_path, rate, samples, nodes, list(nodes))
    for name, (settings, sos) in zip(nodes, cases, strict=True):
        expected, _ = signal.sosfilt(sos, samples, zi=signal.sosfilt_zi(sos) * samples[0])
        np.testing.assert_allclose(done.signal(name)[1][:, 0], expected, atol=1e-4, err_msg=str(settings))


@pytest.mark.parametrize("rate", [125, 1000])
def test_every_band_meets_its_ripple_rejection_and_skirts(tmp_path, rate):
    impulse = np.zeros(128 * rate)
    impulse[1] = 1
    done = run_nodes(tmp_path, rate, impulse, {"bank": {"type": "filterbank", "in": "eeg"}}, ["bank"])
    responses = done.signal("bank")[1]
    hertz = np.fft.rfftfreq(len(impulse), 1 / rate)
    for response, (name, (low, high)) in zip(responses.T, BANDS.items(), strict=True):
        gain = 20 * np.log10(np.abs(np.fft.rfft(response)) + 1e-30)
        passed = gain[(hertz >= low) & (hertz <= high)]
        assert passed.max() < 0.005 and passed.min() > -0.255, name
        # At 300 dB an octave, 50 dB are lost within a sixth of an octave.
        assert gain[(hertz <= low / 2 ** (1 / 6)) | (hertz >= high * 2 ** (1 / 6))].max() < -49.95, name


def test_every_band_is_true_and_stable_at_16_khz_on_an_offset(tmp_path):
    rate = 16_000
    samples = np.random.default_rng(2).normal(scale=300, size=10 * rate)
    samples[0] = 0
    nodes = {
        "bank": {"type": "filterbank", "in": "eeg"},
        "kept": {"type": "downsample", "in": "bank", "factor": 100, "anti-alias": False},
    }
    filtered = run_nodes(tmp_path, rate, 50_000 + samples, nodes, ["kept"]).signal("kept")[1]
    without_offset = signal.sosfilt(signal.butter(1, 0.04, "high", fs=rate, output="sos"), samples)
    for got, band in zip(filtered.T, BANDS.values(), strict=True):
        expected = signal.sosfilt(signal.ellip(6, 0.25, 50, band, "band", fs=rate, output="sos"), without_offset)
        np.testing.assert_allclose(got, expected[::100], atol=1e-3)


def test_a_band_above_half_the_rate_is_refused(tmp_path):
    file = write_csv(tmp_path / "slow.csv", 80, O1=np.zeros(800))
    done = lazo("check", "alpha-feedback", "--input", file, "--set=channels=O1", "--set=band=gamma", status=2)
    assert "45 Hz" in done.stderr and "80 Hz" in done.stderr
