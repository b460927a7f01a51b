"""Sound through cpal to a PulseAudio null sink, recorded back."""

import os
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from live import SoundServer, clicks, live, outlet, sleep_until, sounding, tone_onsets, wait_for
from rhythms import pitches, write_csv
from support import lazo

pytestmark = pytest.mark.skipif(not shutil.which("pulseaudio"), reason="needs pulseaudio")
RATE = 48_000


@pytest.fixture
def server():
    # The path of a socket must be short.
    with tempfile.TemporaryDirectory() as folder:
        server = SoundServer(Path(folder))
        with server.running() as server.child:
            yield server


@pytest.mark.timing
@pytest.mark.parametrize("rhythm", [10, 12])
def test_the_beat_is_heard_at_its_pitch_without_clicks(server, tmp_path, rhythm):
    sine = write_csv(tmp_path / "sine.csv", 250, O1=20 * np.sin(2 * np.pi * rhythm * np.arange(1100) / 250))
    # The larger buffer outlasts the pauses of a shared host.
    flags = ["--input", sine, "--set=channels=O1", "--set=ears.card.quick=false"]
    with live("alpha-feedback", tmp_path / "run", *flags, env=server.env) as running:
        run = running.result()
    time.sleep(0.1)
    heard = sounding(server.heard())
    assert run.summary["nodes"]["ears/card"]["underruns"] == 0
    for ear, hertz in zip(heard.T, [450, 450 - rhythm], strict=True):
        assert np.median(pitches(ear[-int(1.7 * RATE) : -int(0.2 * RATE)])) == pytest.approx(hertz, abs=0.25)
        assert clicks(ear, hertz) < 0.003
    assert 20 < run.summary["nodes"]["ears/card"]["latency_ms"] < 150
    assert run.summary["run"]["timing"]["allocations"] == 0


TONES = """
nodes:
  eeg: {type: input}
  steps: {type: sequence, steps: [{repeat: 1000, send: beep, for: 250ms}]}
  tones: {type: player, in: steps, sounds: {beep: {tone: 1kHz, for: 100ms}}}
  ears: {type: audio-out, in: {sound: tones, onsets: tones.onsets}}
"""


@pytest.mark.timing
def test_a_stalled_input_is_silent_and_only_what_was_heard_is_played(isolated, server, tmp_path):
    eeg = outlet("stalling", 250, [("Cz", "uV")])
    # The latency leaves room for this sender, which has no priority.
    flags = ["--input", "lsl:stalling", "--duration", "3.9s", "--set", "ears.card.latency=150ms"]
    with live(TONES, tmp_path / "run", *flags, env=server.env) as running:
        running.wait_until(eeg.have_consumers, "the inlet")
        start = time.monotonic()
        for index in [*range(280), *range(650, 1000)]:
            sleep_until(start + index / 250)
            eeg.push_sample([0.0], start + index / 250)
        run = running.result()
    time.sleep(0.1)
    heard = sounding(server.heard())
    card = run.summary["nodes"]["ears/card"]
    onsets = tone_onsets(heard[:, 0])
    played = np.array([event["time"] for event in run.events("ears.played")])
    assert (card["underruns"], card["missed_onsets"], len(played)) == (1, 6, 10)
    assert len(onsets) in (10, 11), "the sound may come back in the middle of a tone whose onset was missed"
    assert np.abs((played - played[0])[:, None] - (onsets - onsets[0])).min(axis=1).max() < 0.002
    assert played[0] * 1000 == pytest.approx(card["latency_ms"], abs=25)
    assert "has stalled" in run.stderr and clicks(heard[:, 0], 1000) < 0.01
    assert len(heard) / RATE - onsets[-1] == pytest.approx(0.1, abs=0.002), "the last tone is whole"


@pytest.mark.parametrize("fault", ["server", "sink"])
def test_a_lost_card_ends_the_run_with_one_report(server, tmp_path, fault):
    server.control("load-module", "module-null-sink", "sink_name=speakers")
    with live(TONES, tmp_path / "run", "--audio", "card", env=server.env) as running:
        wait_for(lambda: server.heard().any(), "sound")
        server.child.kill() if fault == "server" else server.control("unload-module", "1")
        run = running.result(status=1)
    assert run.stderr.count("has failed") == 1, run.stderr
    assert run.summary["run"]["status"] == "failed" and len(run.signal("eeg/raw")[0])


def test_cards_are_listed_and_a_missing_one_is_refused(isolated, server, tmp_path):
    assert "sound-card" in lazo("devices", env=server.env).stdout
    done = lazo(
        "run", "alpha-feedback", "--audio", "usb", "--no-console", "--out", tmp_path, env=server.env, status=None
    )
    assert done.returncode and "no free sound card `usb`" in done.stderr and "`card`" in done.stderr


@pytest.mark.parametrize("alsa", ["", "pcm.default { type null }"])
def test_with_no_card_the_run_goes_on_after_one_warning(tmp_path, alsa):
    (tmp_path / "alsa.conf").write_text(alsa)
    env = os.environ | {"PULSE_SERVER": f"unix:{tmp_path}/none", "ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf")}
    with live("alpha-feedback", tmp_path / "run", "--duration", "0.3s", env=env) as running:
        run = running.result()
    assert run.stderr.count("nothing is heard") == 1 and "ALSA" not in run.stderr
