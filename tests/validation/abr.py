"""Measures `abr-variance`. Name the studies to run: levels, flips, recovery, human, live. By default all are."""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from support import DATA, run
from sweep_records import holds, read_sweeps, responses, shuffled, write_sweeps

FLIPS = 400
REPEATS = 30
SUBJECTS = 5


def summary(*flags: object, sweeps: np.ndarray | None = None, fast: bool = True) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        source = () if sweeps is None else ("--input", write_sweeps(Path(scratch, "in"), sweeps))
        return run("abr-variance", Path(scratch, "run"), "--no-report", *source, *flags, fast=fast).summary


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def head(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def levels() -> None:
    head("Recording", "Sweeps used", "Verdict", "p", "Fmp", "Windows at (ms)")
    for name in ["80dB", "40dB", "25dB", "10dB", "noise"]:
        done = summary("--input", DATA / f"abr/mouse-{name}.vhdr")
        train, peaks = done["nodes"]["average"]["trains"][0], ", ".join(f"{w['peak_ms']:.2f}" for w in done["windows"])
        row(
            name,
            f"{train['used']} of {done['sweeps']}",
            done["verdict"],
            f"{done['p_value']:.1g}",
            f"{train['fmp']:.1f}",
            peaks,
        )


def flips() -> None:
    chance, sources = np.random.default_rng(1), [read_sweeps(DATA, name) for name in ["80dB", "40dB", "25dB", "10dB"]]
    p_values = np.array([summary(sweeps=shuffled(sources[at % 4], chance))["p_value"] for at in range(FLIPS)])
    alarms, suggestive = np.sum(p_values <= 0.01), np.sum(p_values <= 0.05)
    print(f"\nOf {FLIPS} random sign flips, {alarms} gave `response` and {suggestive} had p ≤ 0.05.")


def recovery() -> None:
    noise, wave, chance = read_sweeps(DATA, "noise"), read_sweeps(DATA, "80dB").mean(axis=0), np.random.default_rng(2)
    count = len(noise)
    left, steady = np.linspace(1, 0, count), np.ones(count)
    cases = [
        ("Nothing", 0 * steady, 0, steady),
        ("Amplitude jitter of 50 %", 0.5 * steady, 0, steady),
        ("Latency jitter of 50 µs", 0 * steady, 0.05, steady),
        ("Both: 50 % and 80 µs", 0.5 * steady, 0.08, steady),
        ("Amplitude jitter that fades from 100 %", np.sqrt(left), 0, steady),
        ("Noise that fades from twice its size", 0 * steady, 0, 1 + left),
    ]
    head(
        "Added",
        "Amplitude jitter",
        "Latency jitter",
        "Intervals that hold the truth: amplitude, latency, k",
        "Runs with habituation",
    )
    for name, jitter, latency_ms, loudness in cases:
        found, hits, claims = [], [], 0
        for _ in range(REPEATS):
            added = responses(wave, 1 + jitter * chance.normal(size=count), latency_ms * chance.normal(size=count))
            done = summary(sweeps=shuffled(noise, chance) * loudness[:, None] + added)
            windows, details = done["windows"], {row["window"]: row for row in done["nodes"]["variance"]["details"]}
            claims += any(window["habituation"] for window in windows)
            for window in windows:
                if window["amplitude_jitter_uv"]:
                    amplitude, latency = (details[window["name"]][key] for key in ("amplitude", "latency"))
                    power = window["size_uv"] ** 2
                    truths = [
                        power * np.mean(jitter**2),
                        latency_ms**2,
                        power * (jitter[-1] ** 2 - jitter[0] ** 2) * 1000 / count,
                    ]
                    intervals = [amplitude["excess_variance"], latency["excess_variance"], amplitude["k"]]
                    hits.append([holds(*pair) for pair in zip(intervals, truths, strict=True)])
                    found.append(
                        [
                            100 * window["amplitude_jitter_uv"]["value"] / window["size_uv"],
                            1000 * window["latency_jitter_ms"]["value"],
                        ]
                    )
        percent, micros = np.median(found, axis=0)
        shares = ", ".join(f"{share:.0%}" for share in np.mean(hits, axis=0))
        row(name, f"{percent:.0f} %", f"{micros:.0f} µs", f"{shares} of {len(hits)}", f"{claims} of {REPEATS}")


def human() -> None:
    """An effect of 2.8 standard errors is seen four times in five."""
    head(
        "Noise in a sweep",
        "Sweeps",
        "Runs measured",
        "Amplitude jitter",
        "Latency jitter",
        "k (µV² in 1,000 sweeps)",
        "Change of amplitude",
        "Change of latency",
    )
    for background, sweeps in [(40, 1400), (40, 4000), (100, 4000)]:
        smallest = []
        for seed in range(SUBJECTS):
            flags = [
                f"eeg.sim.background={background}%",
                f"sweeps={sweeps}",
                "windows={V: [4.5ms, 7ms]}",
                "modified={click: 100us}",
            ]
            done = summary("--seed", seed, *(part for flag in flags for part in ("--set", flag)))
            if not done["comparisons"]:
                continue
            (window,), (change,), train = done["windows"], done["comparisons"], done["nodes"]["average"]["trains"][0]
            details, size = done["nodes"]["variance"]["details"][0], window["size_uv"]
            amplitude, latency = details["amplitude"], details["latency"]
            intervals = [
                amplitude["excess_variance"],
                latency["excess_variance"],
                amplitude["k"],
                change["amplitude_uv"],
                change["latency_ms"],
            ]
            a, b, k, c, d = (2.8 * (interval["high"] - interval["value"]) / 1.96 for interval in intervals)
            smallest.append(
                [
                    train["residual_noise_uv"] * train["used"] ** 0.5,
                    100 * a**0.5 / size,
                    1000 * b**0.5,
                    k,
                    100 * c / size,
                    1000 * d,
                ]
            )
        noise, a, b, k, c, d = np.median(smallest, axis=0)
        row(
            f"{noise:.1f} µV",
            sweeps,
            f"{len(smallest)} of {SUBJECTS}",
            f"{a:.0f} %",
            f"{b:.0f} µs",
            f"{k:.2g}",
            f"{c:.0f} %",
            f"{d:.0f} µs",
        )


def live() -> None:
    model = "eeg.ads1299.model={pulses: 21Hz, evoked: 0.5uV}"
    source = ["--input", "ads1299:model", "--set", model, "--set", "onsets=markers"]
    done = summary(*source, "--duration", "96s", "--audio", "none", "--no-console", fast=False)
    timing = done["run"]["timing"]
    print(
        f"\nLive from the ADS1299 model: {done['sweeps']} sweeps, {done['nodes']['epochs']['damaged']} damaged, "
        f"{timing['overruns']} overruns, `{done['verdict']}`. Warnings: {done['warnings']}"
    )


if __name__ == "__main__":
    studies = {study.__name__: study for study in [levels, flips, recovery, human, live]}
    for chosen in sys.argv[1:] or studies:
        if chosen in ("levels", "flips", "recovery") and not DATA.is_dir():
            print(f"{chosen} skipped: no real recordings at {DATA}; set LAZO_DATA")
        else:
            studies[chosen]()
