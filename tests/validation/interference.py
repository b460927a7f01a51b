"""Other causes than the brain, and the smallest effect, in the steady-state and brainstem tests. All is simulated.

Usage: interference.py [STUDY...], of steady, steady_size, brainstem and brainstem_size. Together they take 3 minutes.
"""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from interference_records import Listening, Wave, brainstem_wave, clicks, detected, ringing
from steady_records import read_recording
from study_tables import row, share, table
from support import DATA

WORK = Path(tempfile.mkdtemp(prefix="lazo-interference-"))
RUNS = 10


def fresh() -> Path:
    shutil.rmtree(WORK)
    WORK.mkdir()
    return WORK / "one"


def is_found(summary: dict[str, Any]) -> bool:
    return summary["nodes"]["found"]["sentences"][0]["id"] == "rates.detected"


def steady() -> None:
    table("Added to 20 trials", "Trials detected", "Runs with a response", "With a line", "With pick-up")
    cases = {
        "Nothing": lambda one: 0,
        **{f"Line of {size} µV": lambda one, size=size: one.line(size) for size in (0.4, 0.7, 2, 20)},
        "Line of 2 µV at 40.15 Hz": lambda one: one.line(2, 40.15),
        "Line of 2 µV that wanders": lambda one: one.line(2, wander=0.3),
        "Line of 2 µV at 80 Hz": lambda one: one.line(2, 80),
        **{f"Pick-up of {size} µV": lambda one, size=size: one.pick_up(size) for size in (0.7, 1.5, 5)},
        **{f"Response of {size} µV": lambda one, size=size: one.response(size) for size in (0.7, 1.5)},
        "Response of 1.5 µV, line of 2 µV": lambda one: one.response(1.5) + one.line(2),
        "The same, and the line wanders": lambda one: one.response(1.5) + one.line(2, wander=0.3),
        "Response and pick-up of 1.5 µV": lambda one: one.response(1.5) + one.pick_up(1.5),
    }
    for name, wave in cases.items():
        sessions = [Listening(np.random.default_rng(seed)) for seed in range(RUNS)]
        runs = [one.analyse(fresh(), wave(one)) for one in sessions]
        named = [sum(bool(one["nodes"]["found"][key]) for one in runs) for key in ("lines", "pick_up_hz")]
        row(name, f"{sum(map(detected, runs))} of {20 * RUNS}", sum(map(is_found, runs)), *named)


def steady_size() -> None:
    table("Resting EEG", "Median `smallest_effect_uv`", "Found at that size")
    rest = [read_recording(file)[1] for file in sorted(DATA.glob("rest/*.vhdr"))]
    for count, trials, rates in [(1, 20, [40, 45]), (3, 20, [40, 45]), (11, 20, [40, 45]), (3, 60, [17, 21])]:
        sizes, found = [], 0
        for seed, channels in enumerate(rest * 5):
            rng = np.random.default_rng(seed)
            one, shift = Listening(rng, 256, trials, rates=rates), 256 * rng.integers(40)
            eeg = {name: channels[name][shift:] for name in rng.choice(list(channels), count, replace=False)}
            sizes.append(one.analyse(fresh(), 0, eeg)["smallest_effect_uv"])
            found += is_found(one.analyse(fresh(), one.response(sizes[-1]), eeg))
        row(f"{count} channels, {trials} trials, {rates} Hz", f"{np.median(sizes):.2f}", share(found, len(sizes)))


def brainstem() -> None:
    table("Added to 500 sweeps", "`response`", "`inconclusive`")

    def hum(size: float, hertz: float) -> Wave:
        return lambda time: size * np.sin(2 * np.pi * hertz * time + 1)

    def both(ms: np.ndarray) -> np.ndarray:
        return brainstem_wave(ms) + ringing(20, 1200, 1)(ms)

    cases = {
        "Nothing": {},
        **{f"Ringing of {a} µV at {b} Hz, {c} ms": {"locked": ringing(a, b, c)} for a, b, c in RINGING},
        "A tone's pick-up, 2 µV for 4 ms": {"locked": lambda ms: 2 * (ms > 0) * (ms < 4) * np.sin(2 * np.pi * ms)},
        "A click of 200 µV, 0.9 ms early": {"locked": lambda ms: 200.0 * (abs(ms + 0.85) < 0.06)},
        "Hum of 0.3 µV at 150 Hz, a click every 40 ms": {"hum": hum(0.3, 150), "interval_ms": (40, 40)},
        "Hum of 1 µV at 400 Hz, a click every 12.5 ms": {"hum": hum(1, 400), "interval_ms": (12.5, 12.5)},
        "Response of 1 µV": {"locked": brainstem_wave},
        "The same with ringing of 20 µV at 1200 Hz, 1 ms": {"locked": both},
    }
    for name, case in cases.items():
        verdicts = [clicks(fresh(), np.random.default_rng(seed), **case)["verdict"] for seed in range(RUNS)]
        row(name, verdicts.count("response"), verdicts.count("inconclusive"))


def brainstem_size() -> None:
    table("Sweeps", "Median `smallest_effect_uv`", "Found at that size")
    sizes = [clicks(fresh(), np.random.default_rng(seed))["smallest_effect_uv"] for seed in range(5)]
    size = np.median(sizes)
    runs = [
        clicks(fresh(), np.random.default_rng(seed), lambda ms: size * brainstem_wave(ms)) for seed in range(5, 105)
    ]
    row(500, f"{size:.2f}", share(sum(one["verdict"] == "response" for one in runs), len(runs)))


RINGING = [(1, 700, 2), (5, 400, 3), (20, 1200, 1), (500, 2000, 1), (10, 0, 2)]

if __name__ == "__main__":
    studies = {one.__name__: one for one in (steady, steady_size, brainstem, brainstem_size)}
    try:
        for study in sys.argv[1:] or studies:
            studies[study]()
    finally:
        shutil.rmtree(WORK)
