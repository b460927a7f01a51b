"""What is locked to the stimuli but is not the brain gives no response, and hides no real one."""

import numpy as np
import pytest
from oddball_records import CONFOUNDS, Record
from scipy.signal import lfilter
from support import lazo, run

LABELS, RATE = ["Fp1", "Fp2", "Fz", "Cz", "Pz"], 125
NAMED = {"blinks": "Blinks or eye movements followed", "muscle": ""}
QUICK = ["--set=score.running=false", "--set=score.splits=1", "--set=channels=[Cz, Pz]", "--no-report"]


def record(seed, blocks=40):
    rng = np.random.default_rng(seed)
    noise = lfilter([1], [1, -0.9], rng.normal(0, 3, (len(LABELS), RATE * (8 * blocks * 3 // 4 + 4))))
    return Record(LABELS, RATE, noise, np.array([]), np.array([])).with_markers(rng, blocks=blocks), rng


def assess(one, folder, *flags, graph="oddball-assess"):
    folder.mkdir()
    flags = [*flags, *QUICK[0 if graph == "oddball-assess" else 2 :]]
    return run(graph, folder / "run", "--input", one.write(folder / "record"), "--seed=1", *flags)


def said(done):
    score = done.summary["nodes"]["score"]
    return score["conclusion"] + "".join(one["text"] for one in score.get("cautions", []))


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """It has learnt a broad, late wave, such as a blink makes too."""
    return assess(record(100)[0].with_wave(12), tmp_path_factory.mktemp("model") / "training").folder


@pytest.mark.parametrize("graph", ["oddball-assess", "oddball-retest"])
@pytest.mark.parametrize("name", CONFOUNDS)
def test_a_confound_gives_no_response_and_is_named(tmp_path, model, graph, name):
    plain, rng = record(1)
    flags = [f"--set=model={model}"] * (graph == "oddball-retest")
    done = assess(plain.with_confound(name, rng), tmp_path / "absent", *flags, graph=graph)
    assert done.summary["verdict"] != "response"
    assert NAMED.get(name, "may pick up the stimulus itself") in said(done)


@pytest.mark.parametrize("name", ["blinks", "pick-up", "faint pick-up", "hum"])
def test_a_real_response_is_still_found_beside_a_confound(tmp_path, name):
    plain, rng = record(2)
    done = assess(plain.with_wave(12).with_confound(name, rng), tmp_path / "present")
    assert done.summary["verdict"] == "response" and NAMED.get(name, "pick up") in said(done)


@pytest.mark.parametrize(("kind", "words"), [("blink, size: 150uV", "Blinks"), ("pick-up, size: 25uV", "pick up")])
def test_the_simulated_subjects_confounds_set_off_nothing(tmp_path, kind, words):
    reactions = f"--set=eeg.sim.reactions=[{{after: target, kind: {kind}}}]"
    flags = ["--set=blocks=24", "--set=eeg.sim.p300=0uV", "--set=activate-above=50%", "--set=interval=750ms"]
    done = run("oddball-assess", tmp_path, reactions, *flags, "--seed=1", "--no-report")
    assert done.summary["verdict"] == "inconclusive" and words in said(done)
    assert done.summary["activation_time"] is None


def test_the_simulated_subject_adds_a_wave_where_and_when_it_is_told(tmp_path):
    wave = "[{after: target, size: -8uV, site: Cz, latency: 200ms, width: 30ms}]"
    flags = ["--set=blocks=1", "--set=channels=Cz", "--seed=1", "--no-report"]
    plain = run("oddball-assess", tmp_path / "plain", *flags)
    added = run("oddball-assess", tmp_path / "added", *flags, f"--set=eeg.sim.reactions={wave}")
    (times, values), (target,) = (
        added.signal("eeg"),
        [one["time"] for one in added.events("steps") if one["label"] == "target"],
    )
    expected = -8 * np.exp(-0.5 * ((times - target - 0.2) / 0.03) ** 2)
    assert (values - plain.signal("eeg")[1])[:, 0] == pytest.approx(expected, abs=0.01)
    assert (
        "no site"
        in lazo("check", "oddball-assess", "--set=eeg.sim.reactions=[{after: target, site: nose}]", status=2).stderr
    )


def test_a_negative_answer_says_what_it_rules_out_and_that_falls_with_the_root_of_the_blocks(tmp_path):
    few, many = (assess(record(3, blocks)[0], tmp_path / str(blocks)).summary for blocks in (30, 120))
    assert few["smallest_effect_uv"] / many["smallest_effect_uv"] == pytest.approx(2, rel=0.2)
    assert few["nodes"]["score"]["blocks_needed"] == pytest.approx(30 * (few["smallest_effect_uv"] / 5) ** 2, abs=1.5)
    assert f"a response of {few['smallest_effect_uv']:.2g} µV four times in five" in few["nodes"]["score"]["conclusion"]


def test_a_resting_recording_tells_how_many_blocks_are_needed(data, tmp_path):
    flags = ["--input", data / "rest/person01-eyes-open.vhdr", "--set=channels=[Fz, Cz, Pz]", "--set=plan-for=4uV"]
    assert "Blocks needed for 4 µV" in lazo("run", "oddball-assess", "--fast", *flags, "--out", tmp_path).stdout


DECODING = """lazo: 1
nodes:
  eeg: {type: input, channels: [Cz, Pz]}
  clean: {type: filter, in: eeg, band: [0.5Hz, 20Hz], order: 2}
  cut: {type: epochs, in: {signal: clean, onsets: eeg.markers}, window: [-100ms, 700ms]}
  bins: {type: bin-means, in: cut, step: 24ms}
  score: {type: decoder, in: bins, classes: ["1", "2"], method: lda, shuffles: 199}
"""


@pytest.mark.parametrize("name", ["blinks", "pick-up"])
def test_a_decoder_and_a_difference_wave_have_the_same_checks(tmp_path, name):
    plain, rng = record(1)
    path, words = plain.with_confound(name, rng).write(tmp_path / "record"), NAMED.get(name, "pick up")
    (tmp_path / "graph.yaml").write_text(DECODING)
    decoded = run(tmp_path / "graph.yaml", tmp_path / "decoded", "--input", path, "--seed=1", "--no-report")
    assert decoded.summary["nodes"]["score"]["verdict"] != "response" and words in said(decoded)
    averaged = run("mismatch-negativity", tmp_path / "averaged", "--input", path, "--set=channels=[Fz, Cz]", "--seed=1")
    average = averaged.summary["nodes"]["average"]
    assert "no peak is judged" in average["conclusion"] and words in average["cautions"][0]["text"]
