"""Pitch, clicks and onset times of what a PulseAudio null sink plays. Run it under tests/isolated."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from live import SoundServer, clicks, live, outlet, sleep_until, sounding, tone_onsets
from rhythms import pitches, write_csv

SECONDS = int(sys.argv[1]) if len(sys.argv) > 1 else 60
TONES = """
nodes:
  eeg: {type: input}
  steps: {type: sequence, steps: [{repeat: 100000, send: beep, for: [0.3s, 0.5s]}]}
  tones: {type: player, in: steps, sounds: {beep: {tone: 1kHz, for: 100ms}}}
  ears: {type: audio-out, in: {sound: tones, onsets: tones.onsets}}
"""


def beat(server: SoundServer, folder: Path, rhythm: int) -> str:
    sine = write_csv(folder / "sine.csv", 250, O1=20 * np.sin(2 * np.pi * rhythm * np.arange(2500) / 250))
    before, flags = len(server.heard()), ["--input", sine, "--set", "channels=O1"]
    with live("alpha-feedback", folder / f"beat-{rhythm}", *flags, env=server.env) as running:
        card = running.result().summary["nodes"]["ears/card"]
    time.sleep(0.1)
    ears = sounding(server.heard()[before:]).T
    left, right = (np.median(pitches(ear[4 * 48_000 :])) for ear in ears)
    worst = 20 * np.log10(max(clicks(ears[0], left), clicks(ears[1], right)))
    found = f"{left:.2f} and {right:.2f} Hz; no click above {worst:.0f} dB"
    return f"| `alpha-feedback`, {rhythm} Hz in | {found} | {card['latency_ms']} ms | {card['underruns']} |"


def onsets(server: SoundServer, folder: Path, pace: float) -> str:
    eeg, before = outlet(f"amp{pace}", 250, [("Cz", "uV")]), len(server.heard())
    flags = ["--input", f"lsl:amp{pace}", "--duration", f"{SECONDS}s"]
    with live(TONES, folder / f"onsets-{pace * 1000:.0f}", *flags, env=server.env) as running:
        running.wait_until(eeg.have_consumers, "the inlet")
        start = time.monotonic()
        for index in range((SECONDS + 1) * 250):
            sleep_until(taken := start + index / 250 / pace)
            eeg.push_sample([0.0], taken)
        run = running.result()
    heard, card = tone_onsets(server.heard()[before:, 0]), run.summary["nodes"]["ears/card"]
    played = np.array([event["time"] for event in run.events("ears.played")])[: len(heard)]
    assert len(played) == len(heard), f"an underrun split a tone; try a quieter machine: {card}"
    # The recording has a clock and a zero of its own, so a line is fitted.
    slope, zero = np.polyfit(heard, played, 1)
    found = f"{len(played)} onsets within {np.abs(played - slope * heard - zero).max() * 1e3:.2f} ms of a line"
    latency = "{} to {} ms".format(*card["latency_range_ms"])
    return f"| Tones, amplifier {pace - 1:+.1%} off | {found} of slope {slope:.4f} | {latency} | {card['underruns']} |"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        server = SoundServer(folder := Path(name))
        with server.running():
            rows = [beat(server, folder, rhythm) for rhythm in [10, 12]] + [onsets(server, folder, 1.005)]
    print("| Run | Recorded back | Latency | Underruns |\n|---|---|---|---|", *rows, sep="\n")


if __name__ == "__main__":
    main()
