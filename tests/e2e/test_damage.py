"""Damage stays with its channel, bad signals are named, and no fault makes the feedback louder."""

import numpy as np
import pytest
from live import live, outlet, push_in_real_time
from recordings import edf, info
from rhythms import loudness, write_csv
from support import lazo, run

RATE = 250
TIMES = np.arange(30 * RATE) / RATE


def alpha(seed):
    """A rhythm of 20 µV that waxes and wanes, on a little noise."""
    rhythm = 20 * (1 + 0.3 * np.sin(2 * np.pi * TIMES / 3)) * np.sin(2 * np.pi * 10 * TIMES + seed)
    return rhythm + np.random.default_rng(seed).normal(0, 3, len(TIMES))


def feedback(folder, *flags, **channels):
    return run("alpha-feedback", folder / "run", "--input", write_csv(folder / "in.csv", RATE, **channels), *flags)


def whole_run(done):
    return done.summary["nodes"]["scores"]["phases"][0]


def during(start, seconds):
    return (start <= TIMES) & (start + seconds > TIMES)


NOISE = np.random.default_rng(9).normal(0, 464, len(TIMES))
FAULTS = {
    "missing at first": lambda eeg: np.where(during(0, 3), np.nan, eeg + 3e4),
    "missing": lambda eeg: np.where(during(12, 3), np.nan, eeg + 500 * (TIMES > 13)),
    "missing throughout": lambda eeg: eeg * np.nan,
    "flat at first": lambda eeg: np.where(during(0, 8), 0, eeg + 3e4),
    "zeros": lambda eeg: np.where(during(12, 0.3), 0, eeg + 3e4),
    "spike": lambda eeg: eeg + 1e6 * during(12, 0.004),
    "absurd value": lambda eeg: eeg + 1e30 * during(12, 0.004),
    "step": lambda eeg: eeg + 5000 * (TIMES > 12),
    "pop": lambda eeg: eeg + 2000 * (TIMES > 12) * np.exp(-np.abs(TIMES - 12) / 0.2),
    "rail": lambda eeg: np.where(during(12, 5), 187_500, eeg),
    "noisy": lambda eeg: eeg + NOISE * during(12, 10),
    "noisy throughout": lambda eeg: eeg + NOISE,
    "counter": lambda eeg: np.where(TIMES > 12, np.arange(len(eeg)) % 256, eeg),
}


@pytest.fixture(scope="module")
def loudest(tmp_path_factory):
    done = feedback(tmp_path_factory.mktemp("clean"), "--save-audio", O1=alpha(1), O2=alpha(2))
    return loudness(done.audio()[1][:, 0], RATE)


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("fault", FAULTS)
def test_no_fault_makes_the_tone_louder(tmp_path, loudest, fault, channels):
    first, second = FAULTS[fault](alpha(1)), FAULTS[fault](alpha(2)) if channels == 2 else alpha(2)
    heard = loudness(feedback(tmp_path, "--save-audio", O1=first, O2=second).audio()[1][:, 0], RATE)
    assert heard.max() <= 1.02 * loudest.max()
    # The scale is still being learnt in the first seconds, when the tone may be louder than later.
    assert "at first" in fault or heard[6 * RATE :].max() <= 1.05 * loudest[6 * RATE :].max()


@pytest.mark.parametrize(
    ("settings", "valid"), [("reference=average", 0.8), ("channels=[O1, Fz-Cz]", 0.8), ("channels=[O1-O2]", 1)]
)
def test_a_missing_stretch_counts_only_where_its_channel_is_used(tmp_path, settings, valid):
    fz = np.where(during(12, 6), np.nan, alpha(3))
    done = feedback(tmp_path, "--set", settings, O1=alpha(1), O2=alpha(2), Fz=fz, Cz=alpha(4))
    assert whole_run(done)["valid"] == pytest.approx(valid, abs=0.005)


def test_a_noisy_electrode_is_named_and_the_other_gives_the_result(tmp_path):
    done = feedback(tmp_path, O1=alpha(1), O2=alpha(2) + NOISE)
    assert "O2 is noisy" in done.stderr and "without O2" in done.summary["nodes"]["scores"]["conclusion"]
    assert [one["amplitude"] for one in whole_run(done)["channels"]] == [pytest.approx(20, rel=0.1), None]


def test_an_unused_live_channel_that_is_missing_has_no_effect(tmp_path, isolated):
    sender = outlet("with-aux", RATE, [(label, "microvolts") for label in ["O1", "O2", "AUX"]])
    values = np.column_stack([alpha(1), alpha(2), TIMES * np.nan])[: 3 * RATE]
    flags = ["--duration=2.8s", "--save-audio"]
    with live("alpha-feedback", tmp_path / "live", "--input=lsl:with-aux", "--audio=none", *flags) as running:
        running.wait_until(sender.have_consumers, "the inlet")
        push_in_real_time([sender], values, RATE)
        done = running.result()
    without = feedback(tmp_path, *flags, O1=alpha(1), O2=alpha(2))
    assert whole_run(done)["valid"] == 1 and "AUX" not in done.stderr
    assert np.abs(done.audio()[1] - without.audio()[1]).max() < 1e-4


def test_a_high_impedance_is_named(tmp_path):
    settings = "eeg.ads1299={rate: 250Hz, labels: [O1, O2], impedance: true, model: {impedance: 500kOhm}}"
    flags = ["--input=ads1299:model", "--set", settings, "--duration=2.5s", "--audio=none", "--no-console"]
    done = run("alpha-feedback", tmp_path / "run", *flags, fast=False)
    assert [one["state"] for one in done.summary["nodes"]["eeg"]["electrodes"]] == ["impedance"] * 2
    assert done.summary["nodes"]["scores"]["measures"] == []


def test_volts_declared_as_microvolts_are_questioned_and_can_be_overruled(tmp_path):
    path = tmp_path / "in.csv"
    table = np.column_stack([TIMES, alpha(1) / 1e6, alpha(2) / 1e6])
    np.savetxt(path, table, delimiter=",", header="time (s),O1 (uV),O2 (uV)", comments="")
    done = run("alpha-feedback", tmp_path / "as-declared", "--input", path)
    assert "no plausible scale" in done.stderr and done.summary["nodes"]["scores"]["measures"] == []
    done = run("alpha-feedback", tmp_path / "overruled", "--input", path, "--unit", "V")
    assert whole_run(done)["channels"][0]["amplitude"] == pytest.approx(20, rel=0.1)


def test_an_edf_that_was_copied_as_text_is_refused(tmp_path):
    path = edf(tmp_path / "in.edf", [(label, b"uV", 3276.7, 10 * alpha(1)) for label in ["O1", "O2"]], RATE)
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert "has become CR LF" in lazo("run", "alpha-feedback", "--fast", "--input", path, status=2).stderr


def test_a_mind_monitor_table_has_four_electrodes(tmp_path):
    sites = ["TP9", "AF7", "AF8", "TP10"]
    others = [f"{band}_{site}" for band in ["Delta", "Theta", "Alpha", "Beta", "Gamma", "HSI"] for site in sites]
    others += [f"{part}_{axis}" for part in ["Accelerometer", "Gyro"] for axis in "XYZ"]
    names = [*(f"RAW_{site}" for site in sites), *others, "AUX_RIGHT", "HeadBandOn", "Battery"]
    path = write_csv(tmp_path / "in.csv", RATE, **{name: 800 + alpha(at)[:1000] for at, name in enumerate(names)})
    assert [one["kind"] for one in info(path)["streams"][0]["channels"]] == ["eeg"] * 4 + ["other"] * 33
    done = run("alpha-feedback", tmp_path / "all", "--input", path, "--set=channels=all")
    assert [one["channel"] for one in whole_run(done)["channels"]] == names[:4]
    assert "leaves out Delta_TP9" in lazo("check", "steady-state", "--input", path).stdout
    lazo("check", "alpha-feedback", "--input", path, "--set=channels=TP9")
