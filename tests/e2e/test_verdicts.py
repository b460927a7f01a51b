"""One table of dirty data against every protocol that gives a verdict or a detection."""

import json
import shutil
from dataclasses import dataclass

import numpy as np
import pytest
from support import lazo, run

ELECTRODES = ["Fz", "Cz", "Pz", "Oz"]


@dataclass
class Protocol:
    node: str
    rate: int
    # Seconds from onset to onset, the trials, and how many of them there are for each `left`.
    step: float
    trials: int
    every: int
    # The frequency and the seconds of the response to `left`, and its size in µV where there is one.
    response: tuple[float, float, float]
    settings: str


ODDBALL = "reference=average target=left standard=right"
PROTOCOLS = {
    "oddball-assess": Protocol("score", 125, 0.9, 240, 8, (1.2, 0.4, 15), ODDBALL),
    "oddball-retest": Protocol("score", 125, 0.9, 240, 8, (1.2, 0.4, 15), ODDBALL),
    "attention-train": Protocol("train", 250, 5, 24, 2, (37, 4, 4), "reference=average stimulus=clicks trial=4s"),
    "abr-variance": Protocol("average", 8000, 0.031, 440, 1, (500, 0.008, 4), "marker=left residual-noise=1uV"),
    "steady-state": Protocol("found", 250, 4, 24, 1, (40, 3, 4), "reference=average markers=left"),
}


class Recording:
    """Noise, with the markers `left` and `right` in a random order."""

    def __init__(self, graph, folder, seed=1):
        self.graph, self.folder, self.protocol = graph, folder, PROTOCOLS[graph]
        protocol, rng = self.protocol, np.random.default_rng(seed)
        self.onsets = (
            (1 + protocol.step * (np.arange(protocol.trials) + rng.random(protocol.trials) / 9)) * protocol.rate
        ).astype(int)
        self.is_left = np.concatenate([rng.permutation(protocol.every) == 0 for _ in self.onsets[:: protocol.every]])
        self.frames = np.arange(self.onsets[-1] + int((protocol.step + 1) * protocol.rate))
        self.columns = {f"{name} (uV)": rng.normal(0, 10, len(self.frames)) for name in ELECTRODES}
        self.names = ["right", "left"]

    def after_left(self):
        """A wave of size 1 at the response's frequency."""
        hertz, seconds, _ = self.protocol.response
        wave = np.sin(2 * np.pi * hertz * np.arange(int(seconds * self.protocol.rate)) / self.protocol.rate)
        line = np.zeros(len(self.frames))
        for onset in self.onsets[self.is_left]:
            line[onset : onset + len(wave)] = wave
        return line

    def with_response(self):
        # A brainstem's waves start after a millisecond. One that is there from the onset is an artifact.
        latency = 12 if self.graph == "abr-variance" else 0
        self.columns["Cz (uV)"] += self.protocol.response[2] * np.roll(self.after_left(), latency)
        return self

    def write(self, name, decimals=4):
        markers = np.full(len(self.frames), "", object)
        markers[self.onsets] = np.take(self.names, self.is_left)
        values = np.column_stack([self.frames / self.protocol.rate, *np.round([*self.columns.values()], decimals)])
        rows = (f"{','.join(map(repr, row))},{marker}\n" for row, marker in zip(values.tolist(), markers, strict=True))
        (self.folder / name).write_text(f"time (s),{','.join(self.columns)},marker\n" + "".join(rows))
        return self.folder / name

    def run(self, *files, more=(), **options):
        settings = [f"--set={one}" for one in ["channels=all", *self.protocol.settings.split(), *more]]
        if self.graph == "oddball-retest":
            (self.folder / "training").mkdir()
            training = Recording("oddball-assess", self.folder / "training", seed=2).with_response()
            settings.append(f"--set=model={training.run(more=more).folder}")
        files = files or [self.write("one.csv")]
        return run(self.graph, self.folder / "run", "--seed=1", "--no-report", *settings, "--input", *files, **options)

    def finding(self, done):
        """The verdict, and the p-values that it rests on."""
        results = done.summary["nodes"][self.protocol.node]
        if "verdict" in results:
            return results["verdict"], [results["p_value"]]
        usable = [trial for trial in results["trials"] if trial["usable"]]
        verdict = "response" if sum(trial["detected"] for trial in usable) > 2 else "no-response"
        return verdict, [trial["p_value"] for trial in usable]

    def conclusion(self, done):
        return done.summary["nodes"][self.protocol.node]["conclusion"]


@pytest.fixture(scope="module", params=PROTOCOLS)
def clean(request, tmp_path_factory):
    """A protocol, and what it finds in the noise alone."""
    recording = Recording(request.param, tmp_path_factory.mktemp("clean"))
    finding = recording.finding(recording.run())
    assert finding[0] == "no-response"
    return request.param, finding


@pytest.fixture
def noise(clean, tmp_path):
    return Recording(clean[0], tmp_path)


def trigger(noise):
    return 300.0 * (noise.after_left() > 0.5)


def pulses(noise):
    line = np.zeros(len(noise.frames))
    line[noise.onsets + 2] = 500 * (1 + noise.is_left)
    return line


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("TRG (uV)", trigger),
        ("Markers", trigger),
        ("Ch5 (uV)", pulses),
        ("Counter (uV)", lambda noise: noise.frames % 256.0),
        ("Ch5 (uV)", lambda noise: noise.frames % 256.0),
        ("Timestamp", lambda noise: 1.7e9 + noise.frames / noise.protocol.rate),
        ("Ch5 (uV)", lambda noise: 5000.3 + noise.frames / 7),
    ],
    ids=["trigger", "trigger-without-unit", "unnamed-trigger", "counter", "unnamed-counter", "time", "unnamed-time"],
)
def test_a_column_that_is_no_electrode_changes_nothing(clean, noise, heading, values):
    noise.columns[heading] = values(noise)
    assert noise.finding(noise.run()) == clean[1]


@pytest.mark.parametrize("copy", ["renamed", "rounded", "scaled"])
def test_a_copy_adds_nothing(clean, noise, copy):
    first = noise.write("one.csv")
    if copy == "scaled":
        noise.columns = {name: values * 1.1 for name, values in noise.columns.items()}
    done = noise.run(
        first, shutil.copy(first, first.with_stem("two")) if copy == "renamed" else noise.write("two.csv", 2)
    )
    assert noise.finding(done) == clean[1]
    assert f"were left out: {noise.protocol.trials}." in noise.conclusion(done)


@pytest.mark.parametrize("fault", [0, np.nan, 46.4], ids=["flat", "missing", "noisy"])
@pytest.mark.parametrize("verdict", ["response", "no-response"])
def test_a_bad_electrode_is_left_out_and_named(noise, fault, verdict):
    recording = noise.with_response() if verdict == "response" else noise
    recording.columns["Fz (uV)"] *= fault
    done = recording.run()
    assert recording.finding(done)[0] == verdict
    assert "went without Fz" in recording.conclusion(done)


def test_markers_that_cannot_be_used_give_no_verdict_and_no_model(noise):
    noise.names, noise.onsets, noise.is_left = ["a", "b"], noise.onsets[:12], noise.is_left[:12]
    done = noise.run()
    assert "whose subject never heard them" in noise.conclusion(done) or "Nothing could be" in noise.conclusion(done)
    assert done.summary.get("verdict", "inconclusive") == "inconclusive"
    assert not (done.folder / "model.json").exists()


def test_heavy_loss_is_stated_and_allows_only_a_very_clear_response(tmp_path):
    found = {}
    for name, size in [("clear", 25), ("none", 0)]:
        (tmp_path / name).mkdir()
        recording = Recording("oddball-assess", tmp_path / name)
        recording.columns["Cz (uV)"] += size * recording.after_left()
        for onset in recording.onsets[np.arange(240) % 40 >= 16]:
            for values, sign in zip(recording.columns.values(), [1, -1, 1, -1], strict=True):
                values[onset + 20 : onset + 40] += sign * 150
        done = recording.run(more=["reject=75uV"])
        assert "144 of 240 epochs were rejected or damaged" in recording.conclusion(done)
        found[name] = done.summary["verdict"]
    assert found == {"clear": "response", "none": "inconclusive"}


@pytest.mark.parametrize("graph", ["oddball-assess", "oddball-retest", "abr-variance"])
def test_electrodes_that_fail_in_turn_cost_few_trials(tmp_path, graph):
    """One of them is bad in every trial, and none in enough to be given up."""
    recording = Recording(graph, tmp_path).with_response()
    length = int(recording.protocol.response[1] * recording.protocol.rate)
    for turn, onset in enumerate(recording.onsets):
        recording.columns[f"{ELECTRODES[turn % 4]} (uV)"][onset + length // 2 : onset + length] = np.nan
    done = recording.run(more=["reference=none"] if graph.startswith("oddball") else [])
    assert recording.finding(done)[0] == "response"
    assert done.summary["nodes"][recording.protocol.node]["lost"] == (110 if graph == "abr-variance" else 0)


def test_a_restless_stretch_does_not_drown_a_brainstem_response(tmp_path):
    recording = Recording("abr-variance", tmp_path)
    for values in recording.columns.values():
        values[: len(values) // 3] *= 12
    assert recording.finding(recording.with_response().run())[0] == "response"


def test_peaks_that_move_a_little_are_compared_as_one(tmp_path):
    runs = [run("abr-variance", tmp_path / str(seed), f"--seed={seed}", "--set=sweeps=600") for seed in (1, 2)]
    rows = json.loads(lazo("compare", "--json", *(done.folder for done in runs)).stdout)["measures"]
    (wave_v,) = [row for row in rows if row["name"].startswith("Peak at 5.")]
    assert wave_v["id"] == "peak.plain" and None not in wave_v["values"]
