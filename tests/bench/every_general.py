"""Rows for the nodes of events, epochs and sound, and for the shipped graphs that train nothing."""

from collections.abc import Callable
from pathlib import Path

from every_protocol import LENGTH, row
from every_row import Size
from every_signal import LINEAR, node
from support import run

EPOCHS = {"type": "epochs", "in": {"signal": "eeg", "onsets": "eeg.markers"}, "window": ["0s", "1s"]}
SOUND = Size(2, 48_000, length=10)
UNITLESS = {"type": "expression", "in": "eeg", "formula": "eeg / 100"}
FEATURES = {
    "band-powers": {"bands": {"alpha": [8, 13]}},
    "bin-means": {"step": "20ms"},
    "evoked-peaks": {"peaks": {"P2": {"window": ["150ms", "275ms"]}}},
    "wavelet": {},
}


def duration(size: Size, _: Path) -> list[object]:
    return [f"--duration={size.length}s"]


def subject(size: Size, _: Path) -> list[object]:
    return [f"--set=eeg.sim.channels={size.channels}", f"--set=eeg.sim.rate={size.rate}"]


def model_of(graph: str) -> Callable[[Size, Path], list[object]]:
    def trained(_: Size, folder: Path) -> list[object]:
        if not (folder / graph).exists():
            run(graph, folder / graph, "--no-report", "--seed=1")
        return [f"--set=model={folder / graph}"]

    return trained


def questions(size: Size, folder: Path) -> list[object]:
    (folder / "questions.txt").write_text("".join(f"Is it number {number}?\n" for number in range(size.length)))
    return [f"--set=questions={folder / 'questions.txt'}"]


ROWS = [
    *(node(kind, settings | {"in": "epochs"}, epochs=EPOCHS) for kind, settings in FEATURES.items()),
    node("windows", lambda size: {"window": f"{size.window}s"}, grows=LINEAR | {"window": 10}),
    node("gate", {"in": {"in": "eeg", "by": "eeg.markers"}, "open": ["1"], "close": ["2"]}),
    node("pick", {"in": "eeg.markers"}, grows=LENGTH),
    node("mixer", {"in": ["sound", "sound"]}, grows=LENGTH, usual=SOUND, sound=UNITLESS),
    node("limiter", {"in": "sound"}, grows=LENGTH, usual=SOUND, sound=UNITLESS),
    row("record simulated", duration, subject, covers="subject", grows=LINEAR, usual=Size(25)),
    row("alpha-feedback", duration, covers="audio-out sound-guard binaural scores", grows=LENGTH),
    row("alpha-regimen", duration, covers="sequence player speech feedback rank-channels", grows=LENGTH),
    row("band-training", duration, grows=LENGTH),
    row("phase-locked", duration, grows=LENGTH),
    row(
        "eog-offset",
        duration,
        covers="auto-gain eye-axes eye-movements eye-report front-end gaze-calibration gestures offset-control",
        grows=LENGTH,
    ),
    row("oddball-retest", model_of("oddball-assess"), covers="stored-classifier model-channels markers onsets"),
    row("imagery-control", model_of("imagery-train"), duration, covers="stored-decoder", grows=LENGTH),
    *(
        row(f"{name}-ask", model_of(f"{name}-train"), questions, covers=covers, usual=Size(length=2), grows=LENGTH)
        for name, covers in [
            ("attention", "questions sequential-decision"),
            ("choice", "assign evidence stored-scorer"),
        ]
    ),
]
