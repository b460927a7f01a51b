"""The oddball graphs, from the sound that they play to the verdict."""

import json

import numpy as np
import pytest
from oddball_records import FAULTS, Record
from scipy.stats import binomtest
from support import lazo, run

QUICK = ("--set", "score.running=false", "--set", "score.splits=1")
# A P300 large enough for few blocks.
STRONG = ("--set", "eeg.sim.p300=40uV")
MUSE = ("--set", "channels=[TP9,AF7,AF8,TP10]")


@pytest.fixture(scope="module")
def assessed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("oddball") / "run"
    settings = ("--set", "blocks=24", "--set", "activate-above=60%", "--set", "condition=awake")
    return run("oddball-assess", folder, "--seed", 1, "--save-audio", *settings, *STRONG)


def test_every_onset_is_at_its_sample_and_every_block_has_one_target(assessed):
    rate, audio = assessed.audio()
    onsets = assessed.events("onsets")
    assert np.allclose(np.diff([onset["time"] for onset in onsets]), 0.9, atol=1e-8)
    for onset in onsets:
        first = round(onset["time"] * rate)
        sounding = np.flatnonzero(audio[first - 4800 : first + 9600, 0]) - 4800
        assert (sounding[0], sounding[-1]) == (0, 4799)
        pitch = 10 * np.abs(np.fft.rfft(audio[first : first + 4800, 1])).argmax()
        assert pitch == {"target": 1000, "standard": 500}[onset["label"]]
    targets = [onset["fields"] for onset in onsets if onset["label"] == "target"]
    assert len(onsets) == 24 * 8 and [target["block"] for target in targets] == list(range(1, 25))
    assert len({target["position"] for target in targets}) > 4


def test_the_measures_follow_from_the_events(assessed):
    summary, events = assessed.summary, assessed.events("score")
    assert summary["verdict"] == events[-1]["label"] == "response" and summary["p_value"] <= 0.01
    series = [event["fields"] for event in events if event["label"] == "measure"]
    accuracies = np.array([look["accuracy"] for look in series])
    assert [look["blocks"] for look in series] == list(range(10, 25))
    assert summary["m_3star"] == pytest.approx({"mean": accuracies.mean(), "median": np.median(accuracies)})
    assert summary["m_2star"]["blocks_above"] == (accuracies >= 0.9).sum()
    (activation,) = (event for event in events if event["label"] == "activation")
    assert activation["fields"]["blocks"] == series[np.argmax(accuracies >= 0.6)]["blocks"]
    lazo("replay", assessed.folder, "--verify")


def test_a_retest_uses_the_model_and_compare_shows_the_change(assessed, tmp_path):
    settings = ("--seed", 2, "--set", f"model={assessed.folder / 'model.json'}", "--set", "blocks=24")
    same = run("oddball-retest", tmp_path / "same", *settings, *STRONG)
    gone = run("oddball-retest", tmp_path / "gone", *settings, "--set", "eeg.sim.state=unresponsive")
    assert [same.summary["verdict"], gone.summary["verdict"]] == ["response", "no-response"]

    compared = json.loads(lazo("compare", assessed.folder, gone.folder, "--json").stdout)
    (accuracy,) = (measure for measure in compared["measures"] if measure["name"] == "Block accuracy")
    scores = [one.summary["nodes"]["score"] for one in (assessed, gone)]
    before, retest = (
        scores[0]["block_accuracy"],
        binomtest(round(scores[1]["blocks"] * scores[1]["block_accuracy"]), scores[1]["blocks"]),
    )
    # A stored model's hits are independent, so their interval is Wilson's. That of a cross-validation is wider.
    after, after_high = retest.statistic, retest.proportion_ci(method="wilson").high
    before_low = accuracy["values"][0]["low"] / 100
    assert (
        before_low
        < binomtest(round(before * scores[0]["blocks"]), scores[0]["blocks"]).proportion_ci(method="wilson").low
    )
    high = after - before + np.hypot(after_high - after, before - before_low)
    assert accuracy["changes"][0]["high"] == pytest.approx(100 * high) and high < 0
    assert "awake" in lazo("compare", assessed.folder, gone.folder).stdout
    assert "summary.json" in lazo("compare", assessed.folder, tmp_path / "nowhere", status=2).stderr


@pytest.mark.parametrize(
    ("setting", "reason"),
    [
        ("eeg.sim.rate=500Hz", "250 Hz"),
        ("channels=[Cz,Pz]", "model's channels: Fz, C3"),
        ("band=[1Hz,9Hz]", "from 0.5 to 20 Hz"),
    ],
)
def test_a_model_for_other_data_is_refused(assessed, setting, reason):
    done = lazo("check", "oddball-retest", "--set", f"model={assessed.folder}", "--set", setting, status=2)
    assert reason in done.stderr


def test_a_model_works_without_one_of_its_channels(assessed, tmp_path):
    settings = ("--seed", 2, "--set", f"model={assessed.folder}", "--set", "blocks=20", "--set", "exclude=Pz")
    done = run("oddball-retest", tmp_path / "run", *settings, *STRONG)
    assert done.summary["verdict"] == "response" and "the input has no Pz" in done.stderr
    assert "went without Pz" in done.summary["nodes"]["score"]["conclusion"]


@pytest.mark.parametrize(
    ("state", "verdict", "blocks"), [("attentive", "response", 20), ("unresponsive", "no-response", 40)]
)
def test_the_stimuli_end_once_the_answer_is_clear(tmp_path, state, verdict, blocks):
    settings = ("--set", "blocks=40", "--set", "most-blocks=100", "--set", f"eeg.sim.state={state}")
    done = run("oddball-assess", tmp_path / "run", "--seed", 1, *settings, *STRONG, *QUICK)
    score = done.summary["nodes"]["score"]
    assert (score["verdict"], score["decided_at"], score["looks"]) == (verdict, blocks, 5)
    assert len(done.events("onsets")) == 8 * blocks


def test_sleep_shows_in_the_time_course(tmp_path):
    asleep = ("--set", "eeg.sim.sleep-from=155s", "--set", "eeg.sim.sleep-until=299s")
    summary = run("oddball-assess", tmp_path / "run", "--seed", 1, *asleep, *STRONG, *QUICK).summary
    course = summary["time_course"]
    asleep = [point["auc"] for point in course if point["from"] > 155 and point["to"] < 299]
    awake = [point["auc"] for point in course if point["to"] < 155 or point["from"] > 299]
    assert max(asleep) < min(awake)
    assert [round(lapse["from"], -1) for lapse in summary["nodes"]["score"]["lapses"]] in ([150], [160])


def test_touch_works_without_tones(tmp_path):
    done = run("oddball-vibrotactile", tmp_path / "run", "--seed", 1, "--set", "blocks=20", *STRONG, *QUICK)
    assert done.summary["verdict"] == "response" and "tones" not in done.summary["nodes"]


def write_csv(path, marker_at):
    rows = np.column_stack([np.arange(7500) / 250, np.random.default_rng(1).normal(0, 10, 7500), np.zeros(7500)])
    for frame, marker in marker_at.items():
        rows[frame, 2] = marker
    np.savetxt(path, rows, fmt="%.4f,%.3f,%d", header="time,Cz,Marker", comments="")
    return ("--input", path, "--set", "channels=Cz")


def test_a_file_gives_its_markers_or_has_stimuli_presented_over_it(tmp_path):
    markers = {250 * at: 2 if at % 4 == 0 else 1 for at in range(1, 29)}
    own = run("oddball-assess", tmp_path / "own", "--save-audio", *write_csv(tmp_path / "own.csv", markers))
    assert [onset["time"] for onset in own.events("onsets")] == pytest.approx(list(range(1, 29)))
    assert not own.audio()[1].any() and own.summary["verdict"] != "no-response"

    bare = run("oddball-assess", tmp_path / "bare", *write_csv(tmp_path / "bare.csv", {}))
    assert "presented over it" in bare.stderr and len(bare.events("onsets")) > 8

    other = write_csv(tmp_path / "other.csv", dict.fromkeys(markers, 7))
    assert "`7` (28)" in lazo("check", "oddball-assess", *other, status=2).stderr


def test_a_retest_takes_the_models_markers_and_knows_a_converted_copy(tmp_path):
    markers = {250 * at: 20 if at % 4 == 0 else 10 for at in range(1, 29)}
    own, codes = write_csv(tmp_path / "own.csv", markers), ("--set", "target=20", "--set", "standard=10")
    write_csv(tmp_path / "bare.csv", {})
    trained = run("oddball-assess", tmp_path / "trained", *own, "--input", tmp_path / "bare.csv", *codes)
    assert "file 2 of the input gave no stimuli" in trained.stderr and "file 1" not in trained.stderr

    lazo("convert", tmp_path / "own.csv", tmp_path / "copy.edf")
    copy = ("--input", tmp_path / "copy.edf", "--set", f"model={trained.folder}")
    again = run("oddball-retest", tmp_path / "again", *copy)
    assert [onset["label"] for onset in again.events("onsets")] == (["standard"] * 3 + ["target"]) * 7
    assert "28 epochs are left out" in again.stderr

    refused = lazo("check", "oddball-retest", *copy, "--set", "target=3", status=2).stderr
    assert "no marker `3`" in refused and "`20` (7)" in refused


@pytest.mark.parametrize(("kind", "least"), [("auditory", 0.64), ("visual", 0.788)])
def test_real_recordings_reach_the_auc_of_the_best_outside_tool(data, tmp_path, kind, least):
    files = [word for file in sorted((data / "oddball" / kind).glob("*.csv")) for word in ("--input", file)]
    summary = run("oddball-assess", tmp_path / "run", "--seed", 1, *files, *MUSE, *QUICK).summary
    assert summary["nodes"]["score"]["held_out"] == "files"
    assert summary["auc"] >= least and summary["verdict"] == "response"


def score(record, folder, *settings, graph="oddball-assess"):
    flags = [f"--set={setting}" for setting in ["channels=all", *settings]]
    quick = QUICK if graph == "oddball-assess" else ()
    done = run(graph, folder, "--seed", 1, "--no-report", "--input", record.write(folder), *flags, *quick)
    return done.summary["nodes"]["score"]


def test_dry_electrodes_show_an_added_wave_and_bear_a_verdict_without(data, tmp_path):
    for path in sorted((data / "dry").glob("*.vhdr")):
        record = Record.read(path).with_markers(np.random.default_rng(1))
        verdicts = [score(record.with_wave(size), tmp_path / f"{path.stem}-{size}")["verdict"] for size in (10, 0)]
        assert verdicts == ["response", "no-response"], path.stem


def test_a_loose_electrode_is_estimated_unless_a_limit_is_given(data, tmp_path):
    """Its Cz is loose for 50 of 120 s."""
    record = Record.read(data / "dry/person3-eyes-closed.vhdr").with_markers(np.random.default_rng(1))
    auto, limited = score(record, tmp_path / "auto"), score(record, tmp_path / "limited", "reject=75uV")
    assert auto["lost"] == 0 and "PO7" in auto["conclusion"] and "Cz" in auto["conclusion"]
    assert limited["lost"] > 10 and limited["repaired"] == []


def test_the_speller_is_level_with_lda(data, tmp_path):
    aucs = [score(Record.read(path), tmp_path / path.stem)["auc"] for path in (data / "speller").glob("*.vhdr")]
    assert np.mean(aucs) >= 0.921


def test_a_bad_channel_costs_a_stored_model_no_more_than_training_without_it(data, tmp_path):
    first, second = Record.read(data / "speller/person3.vhdr").halves()
    score(first, tmp_path / "all")
    score(first, tmp_path / "seven", "exclude=E5")
    by_hand = score(second, tmp_path / "by-hand", f"model={tmp_path / 'seven'}", graph="oddball-retest")["auc"]
    for at, fault in enumerate(FAULTS):
        found = score(
            second.with_fault(4, fault), tmp_path / str(at), f"model={tmp_path / 'all'}", graph="oddball-retest"
        )
        assert found["auc"] >= by_hand - 0.02 and "went without E5" in found["conclusion"]
