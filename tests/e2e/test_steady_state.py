"""Finding which modulation rate is present."""

import pytest
from support import run


@pytest.mark.parametrize("channels", ["[TP9, TP10]", "[TP9, AF7, AF8, TP10]"])
def test_real_listening_gives_the_rate_that_was_played(data, tmp_path, channels):
    played, right = {"1": 45, "2": 40.018}, []
    for file in sorted((data / "steady-state").glob("*.csv")):
        settings = ("--set", f"channels={channels}", "--set", "frequencies=[45Hz, 40.018Hz]")
        trials = run("steady-state", tmp_path / file.stem, "--input", file, *settings).summary["trials"]
        right += [trial["frequency"] == played[trial["marker"]] for trial in trials]
    assert len(right) == 96 and sum(right) >= 0.98 * len(right)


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
