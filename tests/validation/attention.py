"""Error rates and times of auditory attention: on real resting EEG, and on the simulated subject.

Usage: attention.py [STUDY...], of resting, planning, neither, fixed, rules and training. Together they take 25 minutes.
"""

import json
import shutil
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from steady_records import write_recording
from study_tables import row, share, table
from support import DATA, run

WORK = Path(tempfile.mkdtemp(prefix="lazo-attention-"))
RUNS = count()
PEOPLE = range(1, 7)
REST_HZ = 160

# The analysis of the shipped graphs without their sound, which a recording cannot hear.
SILENT = """
lazo: 1
params: {model: null, rule: sequential}
nodes:
  eeg: {type: input}
  clean: {type: filter, in: eeg, high-pass: 1Hz, order: 2}
  steps: {type: sequence, steps: [{repeat: forever, steps: [{send: next-trial, for: [1s, 1.5s]}, {for: 12s}]}]}
"""
SILENT_TRAINING = f"""{SILENT}
  cues: {{type: feedback, in: train.cues, like: events, fields: [configuration], delay: 400ms}}
  onsets: {{type: pick, in: cues, labels: [attend-left, attend-right]}}
  dft:
    type: lock-in
    in: {{signal: clean, onsets: onsets}}
    window: 12s
    stimulus: &gates
      left: {{periods: [150ms, 175ms, 200ms, 225ms, 250ms]}}
      right: {{periods: [150ms, 175ms, 200ms, 225ms, 250ms], phase: 180deg}}
  train: {{type: template-trainer, in: {{bins: dft.bins, requests: steps}}, stimulus: *gates}}
"""
SILENT_ASKING = f"""{SILENT}
  onsets: {{type: pick, in: steps, labels: [next-trial]}}
  dft:
    type: lock-in
    in: {{signal: clean, onsets: onsets}}
    stimulus: $model
    window: 12s
    side-band: 1Hz
    every: {{choose: $rule, snr: 250ms, else: null}}
  decide: {{type: sequential-decision, in: {{bins: dft.bins, requests: steps}}, model: $model, rule: $rule}}
record: [decide]
"""


def start(graph: object, settings: dict[str, object], *arguments: object) -> Any:
    """Runs with a seed that no other run has."""
    number = next(RUNS)
    sets = [part for key, value in settings.items() for part in ("--set", f"{key}={value}")]
    return run(graph, WORK / str(number), "--no-report", "--seed", number, *sets, *arguments, timeout=3600)


def summary(graph: object, settings: dict[str, object], *arguments: object) -> dict[str, Any]:
    done = start(graph, settings, *arguments)
    results = done.summary
    shutil.rmtree(done.folder)
    return results


@cache
def quick_prompts() -> Path:
    """Instructions of 10 ms. The simulated subject takes them by label, so only the waiting is saved."""
    from scipy.io import wavfile

    folder = WORK / "prompts"
    folder.mkdir()
    sides = [f"{what}-{side}" for what in ("attend", "for-yes", "for-no") for side in ("left", "right")]
    for label in [*sides, "ready", "hit", "miss", "answer-yes", "answer-no", "answer-none"]:
        wavfile.write(folder / f"{label}.wav", 48000, np.sin(np.arange(480, dtype=np.float32) / 8))
    return folder


@cache
def model(person: int, stimulus: str = "speech") -> Path:
    """A model from the default training, repeated if it finds nothing, as an operator would."""
    settings = {"eeg.sim.person": person, "stimulus": stimulus, "prompts": quick_prompts()}
    while (done := start("attention-train", settings)).summary["verdict"] != "response":
        shutil.rmtree(done.folder)
    return done.folder / "model.json"


def ask(person: int, questions: int, settings: dict[str, object], stimulus: str = "speech") -> list[tuple]:
    """The answer, the truth and the seconds of each question."""
    fixed = {"model": model(person, stimulus), "eeg.sim.person": person, "prompts": quick_prompts()}
    fixed["test-answer"] = "null"
    listed = {"questions": json.dumps(["Yes?"] * questions), "eeg.sim.answers": '["yes", "no"]'}
    results = summary("attention-ask", fixed | listed | settings)
    truths = results["nodes"]["eeg/raw"]["true_answers"]
    return [(a["answer"], t["answer"], a["seconds"]) for a, t in zip(results["answers"], truths, strict=True)]


@cache
def recordings() -> list[np.ndarray]:
    import mne

    return [mne.io.read_raw_edf(file, verbose="error").get_data() * 1e6 for file in sorted(DATA.glob("alpha/*.edf"))]


def resting_file(chance: np.random.Generator, seconds: int) -> Path:
    """Real minutes of rest end to end, each from three channels drawn afresh. The jumps between them stay in."""

    def minutes() -> Iterator[np.ndarray]:
        for _ in range(seconds // 55 + 1):
            recording = recordings()[chance.integers(len(recordings()))]
            yield recording[chance.choice(len(recording), 3, replace=False), : 60 * REST_HZ]

    values = np.hstack(list(minutes()))[:, : seconds * REST_HZ]
    return write_recording(WORK / "rest", REST_HZ, dict(zip(["Cz", "Pz", "Fpz"], values, strict=True)))


def resting() -> None:
    if not (DATA / "alpha").is_dir():
        print(f"Real resting EEG was skipped: there is none at {DATA}.")
        return
    chance = np.random.default_rng(1)
    (training := WORK / "training.yaml").write_text(SILENT_TRAINING)
    (asking := WORK / "asking.yaml").write_text(SILENT_ASKING)
    table("Real resting EEG", "False results (95 % interval)")
    found = [summary(training, {}, "--input", resting_file(chance, 2500))["nodes"]["train"] for _ in range(400)]
    assert all(one["verdict"] != "inconclusive" for one in found)
    responses = sum(one["verdict"] == "response" for one in found)
    row(f"Training, {sum(one['trials'] for one in found)} trials", share(responses, len(found)))
    for rule, seconds, runs in [("sequential", 12_000, 72), ("snr", 2300, 6)]:
        labels = []
        for at in range(runs):
            settings = {"model": model(PEOPLE[at % len(PEOPLE)]), "rule": rule}
            done = start(asking, settings, "--input", resting_file(chance, seconds))
            labels += [event["label"] for event in done.events("decide") if event.get("text") != "the run ended"]
            shutil.rmtree(done.folder)
        row(f"Asking, `{rule}`", share(sum(label != "none" for label in labels), len(labels)))


def planning() -> None:
    files = sorted(DATA.glob("alpha/*.edf"))
    if not files:
        print(f"Training on real background was skipped: there is none at {DATA}.")
        return
    sizes = ["100%", "200%", "400%"]
    table("Real background", "Trials", *(f"`response` at {size}" for size in sizes))
    known = {"periods": "200ms", "eeg.sim.best-rate": "5Hz"}
    plans = [
        ("Five periods", {}, (100, 180)),
        ("The best period", known, (20, 100)),
        ("The best period, in long rounds", known | {"trials": 80, "extra-rounds": 1}, (80, 160)),
    ]
    for name, settings, limits in plans:

        def needed(person: int, size: str, settings: dict[str, object] = settings) -> float:
            subject = {"eeg.sim.recording": files[person], "eeg.sim.person": person + 1, "eeg.sim.attention": size}
            found = summary("attention-train", settings | subject | {"prompts": quick_prompts()})["nodes"]["train"]
            return found["trials"] if found["verdict"] == "response" else np.inf

        trials = np.array([[needed(person, size) for person in range(len(files))] for size in sizes])
        for limit in limits:
            row(name, f"Up to {limit}", *(f"{count} of {len(files)}" for count in np.sum(trials <= limit, axis=1)))


def neither() -> None:
    table("Simulated, attending to neither side", "False results (95 % interval)")
    inattentive = {"eeg.sim.state": "inattentive"}
    # Short trials keep the number of looks, and a deaf ear and a quiet background make the imbalance stand out.
    short = inattentive | {"trial": "2s", "eeg.sim.ear-balance": "20dB", "eeg.sim.background": "30%"}
    brief = short | {"prompts": quick_prompts()}
    verdicts = [summary("attention-train", brief | {"eeg.sim.person": at})["verdict"] for at in range(20)]
    row("Training, 2 s trials, ears 20 dB apart", share(verdicts.count("response"), len(verdicts)))
    cases = [
        ("Asking, 2 s trials, ears 20 dB apart", 50, short | {"limit": "60s"}),
        ("Asking, defaults", 3, inattentive),
        ("Asking, `snr`", 40, inattentive | {"rule": "snr"}),
    ]
    for name, questions, settings in cases:
        answers = [answer for person in PEOPLE for answer, *_ in ask(person, questions, settings)]
        row(name, share(len(answers) - answers.count("none"), len(answers)))


def fixed() -> None:
    table("Simulated, forced choice after 20 s", "Right (95 % interval)")
    for stimulus, questions in [("speech", 60), ("am-tones", 30), ("clicks", 30)]:
        answers = [
            one for person in PEOPLE for one in ask(person, questions, {"rule": "fixed", "trial": "20s"}, stimulus)
        ]
        row(stimulus, share(sum(answer == truth for answer, truth, _ in answers), len(answers)))


def rules() -> None:
    table(
        "Simulated, attentive",
        "Answers right (95 % interval)",
        "`none`",
        "Stimulation to an answer: median (quartiles)",
    )
    cases = [(f"`accuracy={accuracy}`", 8, {"accuracy": accuracy}) for accuracy in ("90%", "95%", "99%")]
    cases += [(f"{name}, `false-answers=100%`", 5, settings | {"false-answers": "100%"}) for name, _, settings in cases]
    for name, questions, settings in [*cases, ("`rule=snr`, the patent's", 50, {"rule": "snr"})]:
        answers = [one for person in PEOPLE for one in ask(person, questions, settings)]
        given = [one for one in answers if one[0] != "none"]
        low, median, high = np.percentile([seconds for *_, seconds in given], [25, 50, 75])
        right = share(sum(answer == truth for answer, truth, _ in given), len(given))
        row(name, right, f"{100 - 100 * len(given) / len(answers):.0f} %", f"{median:.0f} s ({low:.0f} to {high:.0f})")


def training() -> None:
    table(
        "Simulated, attentive, clock 0.5 % off, 50 µV of 50 Hz",
        "`response`",
        "Of those, at the best rate",
        "Mean trials",
    )
    for name, people, extra in [("Default training", 20, 4), ("The patent's 100 trials", 10, 0)]:
        settings = {
            "eeg.sim.clock-error": "0.5%",
            "eeg.sim.hum": "50uV",
            "extra-rounds": extra,
            "prompts": quick_prompts(),
        }
        runs = [summary("attention-train", settings | {"eeg.sim.person": 100 + at})["nodes"] for at in range(people)]
        found = [nodes for nodes in runs if nodes["train"]["verdict"] == "response"]
        best = sum(np.isclose(nodes["train"]["rates_hz"][0], nodes["eeg/raw"]["best_rate_hz"]) for nodes in found)
        trials = np.mean([nodes["train"]["trials"] for nodes in runs])
        row(name, f"{len(found)} of {people}", f"{best} of {len(found)}", f"{trials:.0f}")


if __name__ == "__main__":
    try:
        for study in sys.argv[1:] or ["resting", "planning", "rules", "training", "neither", "fixed"]:
            {one.__name__: one for one in (resting, planning, neither, fixed, rules, training)}[study]()
    finally:
        shutil.rmtree(WORK)
