"""One table of mismatches against every kind of model. Each gives the right result, or a refusal that says why."""

import json
from dataclasses import dataclass, field

import numpy as np
import pytest
from rhythms import write_csv
from support import ROOT, Run, lazo, run

CHANNELS = ["C3", "Cz", "C4", "Pz"]
QUESTIONS = {"questions": ["One?", "!Two?", "Three?"], "eeg.sim.answers": ["yes", "no", "yes"]}
BANDS = {"theta": ["4Hz", "8Hz"], "alpha": ["8Hz", "13Hz"]}
# It presents the imagery's cues, or two tones, or has the eyes open and close.
PRESENTING = {
    "eeg": {
        "type": "input",
        "in": {"instructions": "told", "sound": "heard"},
        "sim": {"mu": "15uV", "p300": "40uV", "blinks": 0},
    },
    "told": {"type": "feedback", "in": "steps", "like": "events", "delay": "20ms"},
    "heard": {"type": "feedback", "in": "ears", "like": "sound", "delay": "20ms"},
    "ears": {"type": "audio-out", "in": "tones"},
    "tones": {
        "type": "player",
        "in": "steps",
        "sounds": {"rare": {"tone": "1kHz", "for": "100ms"}, "usual": {"tone": "500Hz", "for": "100ms"}},
    },
    "clean": {"type": "filter", "in": "eeg", "band": ["1Hz", "30Hz"]},
}


def decoder_graphs(counts, seconds, window, method, features=None):
    """One that trains, and one that applies."""
    steps = [{"each": {"kind": counts}, "repeat": 16, "order": "random", "phase": "{kind}", "for": seconds}]
    cut = {"type": "epochs", "in": {"signal": "clean", "onsets": "steps"}, "labels": list(counts), "window": window}
    nodes = PRESENTING | {"steps": {"type": "sequence", "steps": steps}, "cut": cut}
    nodes |= {"features": features | {"in": "cut"}} if features else {}
    last = "features" if features else "cut"
    learn = {"type": "decoder", "in": last, "classes": list(counts), "method": method, "shuffles": 199}
    apply = {"type": "stored-decoder", "in": last, "model": "$model", "other-participant": "$other-participant"}
    return [
        {"nodes": nodes | {"learn": learn}},
        {"params": {"model": {}, "other-participant": False}, "nodes": nodes | {"use": apply}, "record": ["use"]},
    ]


@dataclass
class Kind:
    graphs: list[dict]
    # Settings for both runs, and for the one that applies.
    settings: dict
    applying: dict = field(default_factory=dict)
    # The filter as it is, in another spelling, and changed; and other features.
    spelling: dict = field(default_factory=lambda: {"clean.band": ["1.0Hz", "0.03kHz"]})
    band: dict = field(default_factory=lambda: {"clean.band": ["35Hz", "45Hz"]})
    features: dict = field(default_factory=dict)


KINDS = {
    "oddball": Kind(
        [{"extends": "oddball-assess"}, {"extends": "oddball-retest"}],
        {"blocks": 22, "eeg.sim.p300": "25uV", "interval": "600ms", "band": ["1Hz", "30Hz"]},
        features={"epochs.baseline": ["-100ms", "0s"]},
    ),
    "attention": Kind(
        [
            {"extends": "attention-train", "params": {"periods": "200ms", "extra-rounds": 0}},
            {"extends": "attention-ask"},
        ],
        {"eeg.sim.attention": "1200%", "eeg.sim.best-rate": "5Hz", "trial": "2s"},
        QUESTIONS | {"limit": "80s"},
        spelling={"clean.high-pass": "1.0Hz"},
        band={"clean.high-pass": "8Hz"},
        features={"features": "wavelet"},
    ),
    "patterns": Kind(
        decoder_graphs({"imagine-left": 2, "imagine-right": 2}, "3s", ["0.5s", "3s"], "csp"),
        {},
        features={"clean.notch": "12Hz"},
    ),
    "powers": Kind(
        decoder_graphs(
            {"eyes-open": 2, "eyes-closed": 2}, "3s", ["1s", "3s"], "lda", {"type": "band-powers", "bands": BANDS}
        ),
        {},
        features={"features.bands": dict(reversed(BANDS.items()))},
    ),
    "evoked": Kind(
        decoder_graphs({"usual": 6, "rare": 2}, "1s", ["0s", "500ms"], "lda", {"type": "bin-means", "step": "20ms"}),
        {},
        features={"features.window": ["20ms", "500ms"]},
    ),
    "wavelets": Kind(
        decoder_graphs({"usual": 6, "rare": 2}, "1s", ["0s", "500ms"], "lda", {"type": "wavelet", "up-to": "8Hz"}),
        {},
        features={"features.up-to": "16Hz"},
    ),
}


class Trained:
    """A model of the participant P1, against the reference Fz."""

    def __init__(self, name, folder):
        self.name, self.kind, self.folder = name, KINDS[name], folder
        self.training = self.run(0, "training", {"eeg.reference": "Fz"})
        self.usual = self.outcome(self.apply("usual", {"eeg.reference": "Fz"}))
        assert self.is_right(self.usual), self.usual

    def run(self, which, name, settings, nodes=None, participant="P1", status=0):
        graph = {"lazo": 1} | self.kind.graphs[which]
        (self.folder / f"{name}.yaml").write_text(json.dumps(graph | {"nodes": graph.get("nodes", {}) | (nodes or {})}))
        settings = (
            {"eeg.channels": CHANNELS, "eeg.sim.channels": [*CHANNELS, "Fz", "Oz"]} | self.kind.settings | settings
        )
        flags = [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
        flags += ["--seed", 1 + which, "--participant", participant, "--out", self.folder / name, "--no-report"]
        return Run(
            self.folder / name, lazo("run", self.folder / f"{name}.yaml", "--fast", *flags, status=status).stderr
        )

    def apply(self, name, settings, **options):
        return self.run(1, name, {"model": str(self.training.folder)} | self.kind.applying | settings, **options)

    def outcome(self, done):
        """The verdict, the answers, or whether each score was right."""
        if self.name == "oddball":
            return done.summary["verdict"], round(done.summary["auc"], 6)
        if self.name == "attention":
            return [answer["answer"] for answer in done.summary["answers"]]
        return [event["label"] == event["text"] for event in done.events("use")]

    def is_right(self, outcome):
        if self.name == "oddball":
            return outcome[0] == "response"
        if self.name == "attention":
            return outcome == QUESTIONS["eeg.sim.answers"]
        return len(outcome) > 40 and np.mean(outcome) > 0.75

    def gives_nothing(self, done):
        outcome = self.outcome(done)
        is_said = any(results.get("cautions") for results in done.summary["nodes"].values())
        return is_said and (outcome[:1] == ("inconclusive",) or outcome in ([], ["none"] * 3))

    def after_input(self, node):
        """The nodes that put one more before the filter."""
        source = "trained" if self.name == "oddball" else "eeg"
        return {
            "added": node | {"in": source},
            "clean": self.kind.graphs[1].get("nodes", {}).get("clean", {}) | {"in": "added"},
        }


@pytest.fixture(scope="module", params=KINDS)
def trained(request, tmp_path_factory):
    return Trained(request.param, tmp_path_factory.mktemp(request.param))


def test_a_forgotten_reference_is_restored_and_another_is_refused(trained):
    forgotten = trained.apply("forgotten", {})
    assert trained.outcome(forgotten) == trained.usual
    lazo("replay", forgotten.folder, "--verify")
    refusal = trained.apply("other-reference", {"eeg.reference": "Oz"}, status=2).stderr
    assert "the reference Fz, but this one goes through the reference Oz" in refusal


def test_an_inverted_amplifier_gives_the_right_result_or_none(trained):
    inverted = trained.apply("inverted", {"eeg.invert": True})
    if trained.name in ("patterns", "powers"):
        assert trained.outcome(inverted) == trained.usual
    else:
        assert trained.gives_nothing(inverted), trained.outcome(inverted)
    nodes = trained.after_input({"type": "gain", "factor": -1})
    assert "goes through a gain of −1" in trained.apply("negated", {}, nodes=nodes, status=2).stderr


def test_another_band_is_refused_and_another_spelling_is_not(trained):
    refusal = trained.apply("other-band", trained.kind.band, status=2).stderr
    assert "went through Butterworth" in refusal and "but this one goes through Butterworth" in refusal
    nodes = trained.after_input({"type": "gain", "factor": 1})
    assert trained.outcome(trained.apply("spelt", trained.kind.spelling, nodes=nodes)) == trained.usual


def test_other_features_are_refused(trained):
    assert "model" in trained.apply("other-features", trained.kind.features, status=2).stderr.splitlines()[0]


def test_another_rate_is_refused_unless_it_makes_no_difference(trained):
    if trained.name in ("oddball", "patterns"):
        assert "250 Hz, but the input has 500 Hz" in trained.apply("fast", {"eeg.sim.rate": "500Hz"}, status=2).stderr
    elif trained.name == "wavelets":
        assert "of 250 samples" in trained.apply("fast", {"eeg.sim.rate": "500Hz"}, status=2).stderr
    else:
        assert trained.is_right(trained.outcome(trained.apply("fast", {"eeg.sim.rate": "500Hz"})))


def test_the_order_of_the_channels_makes_no_difference(trained):
    assert trained.outcome(trained.apply("reordered", {"eeg.channels": CHANNELS[::-1]})) == trained.usual


def test_another_participant_must_be_asked_for_and_gets_only_the_model(trained):
    assert "of the participant P1, and this run is of P2" in trained.apply("no", {}, participant="P2", status=2).stderr
    done = trained.apply("allowed", {"other-participant": True}, participant="P2")
    cautions = [one["text"] for results in done.summary["nodes"].values() for one in results.get("cautions", [])]
    assert cautions == ["The model was trained on P1, not on P2."]
    assert [path.name for path in (done.folder / "files").rglob("*.*")] == ["model.json"]


@pytest.mark.parametrize("stimulus", ["speech", "am-tones"])
def test_swapped_earphones_give_no_answer(tmp_path, stimulus):
    strong = [
        "--set=eeg.sim.attention=1200%",
        "--set=eeg.sim.best-rate=5Hz",
        "--set=eeg.sim.ear-balance=4dB",
        "--set=trial=2s",
    ]
    flags = [f"--set=stimulus={stimulus}", "--set=periods=200ms", "--set=left-rate=96Hz", "--set=trials=60"]
    training = run("attention-train", tmp_path / "training", *strong, *flags, "--no-report")
    nodes = {"swapped": {"type": "select", "in": "ears", "channels": ["right", "left"]}, "heard": {"in": "swapped"}}
    (tmp_path / "swapped.yaml").write_text(json.dumps({"lazo": 1, "extends": "attention-ask", "nodes": nodes}))
    settings = QUESTIONS | {"model": str(training.folder), "limit": "40s"}
    flags = [*strong, *(f"--set={key}={json.dumps(value)}" for key, value in settings.items())]
    answers = [
        [answer["answer"] for answer in run(graph, tmp_path / name, *flags).summary["answers"]]
        for name, graph in [("right", "attention-ask"), ("swapped", tmp_path / "swapped.yaml")]
    ]
    assert answers == [QUESTIONS["eeg.sim.answers"], ["none"] * 3]
    assert "earphones" in (tmp_path / "swapped/report.html").read_text()


def test_a_model_of_version_1_is_held_to_its_band_and_gets_its_reference(tmp_path):
    model = json.loads((ROOT / "tests/fixtures/format-1/decoder-model.json").read_text())
    model["preparation"]["reference"] = ["Oz"]
    (tmp_path / "model.json").write_text(json.dumps(model))
    check = ["check", "imagery-control", f"--set=model={tmp_path / 'model.json'}"]
    assert "against Oz" in lazo(*check, "--set=band=[8Hz, 30.0Hz]").stdout
    assert "`band`" in lazo(*check, "--set=rhythms.band=[35Hz, 45Hz]", status=2).stderr


def test_a_plugins_settings_and_a_files_contents_are_part_of_the_history(tmp_path):
    rng, frames = np.random.default_rng(1), np.arange(100 * 80)
    markers = np.where(frames % 100 == 50, rng.integers(1, 3, len(frames)), 0)
    path = write_csv(tmp_path / "in.csv", 100, A=rng.normal(size=8000), B=rng.normal(size=8000), Marker=markers)
    (tmp_path / "power.py").write_text(
        "from lazo.node import Node, SignalIn, SignalOut, setting\n\n\nclass Power(Node):\n    'Raises.'\n\n"
        "    to, signal, out = setting('Which', 1), SignalIn('Any'), SignalOut('Raised')\n"
        "    delay = setting('Late', '100ms', unit='s')\n\n"
        "    def process(self):\n        self.out.data = self.signal.data**self.to\n"
    )
    for name, weight in [("one", 1), ("same", 1), ("other", -1)]:
        (tmp_path / f"{name}.csv").write_text(f",A,B\nsum,1,{weight}\n")
    nodes = {
        "eeg": {"type": "input"},
        "raised": {"type": "power", "in": "eeg"},
        "mixed": {"type": "spatial-filter", "in": "raised", "file": "one.csv"},
        "cut": {"type": "epochs", "in": {"signal": "mixed", "onsets": "eeg.markers"}, "window": ["0s", "100ms"]},
    }
    last = [
        {"type": "decoder", "classes": ["1", "2"], "method": "lda"},
        {"type": "stored-decoder", "model": "training"},
    ]
    for name, node in zip(["train", "use"], last, strict=True):
        (tmp_path / f"{name}.yaml").write_text(json.dumps({"lazo": 1, "nodes": nodes | {"last": node | {"in": "cut"}}}))
    flags = ["--input", path, "--plugin", "power.py"]
    run("train.yaml", tmp_path / "training", *flags, cwd=tmp_path)
    check = ["check", "use.yaml", *flags]
    lazo(*check, "--set=mixed.file=same.csv", "--set=raised.delay=1s", cwd=tmp_path)
    assert "other.csv" in lazo(*check, "--set=mixed.file=other.csv", cwd=tmp_path, status=2).stderr
    assert "a `power` with to 3" in lazo(*check, "--set=raised.to=3", cwd=tmp_path, status=2).stderr


def test_a_model_whose_keys_were_sorted_is_the_same_model(trained):
    model = json.loads((trained.training.folder / "model.json").read_text())
    (trained.folder / "sorted.json").write_text(json.dumps(model, sort_keys=True, indent=1))
    if trained.name != "attention":  # The order of its streams is that of its classes.
        assert trained.outcome(trained.apply("sorted", {"model": str(trained.folder / "sorted.json")})) == trained.usual
    assert (
        "model"
        in trained.apply(
            "other", {"model": str(trained.folder / "sorted.json")} | trained.kind.features, status=2
        ).stderr
    )
