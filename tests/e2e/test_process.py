"""A run as a process among others: paused, hung up on, limited, or on a card that cannot serve."""

import os
import resource
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from live import SoundServer, cyton, live, wait_for
from support import ROOT, lazo

TONES = """
nodes:
  eeg: {type: input}
  steps: {type: sequence, steps: [{repeat: 1000, send: beep, for: 250ms}]}
  tones: {type: player, in: steps, sounds: {beep: {tone: 1kHz, for: 100ms}}}
  ears: {type: audio-out, in: {sound: tones, onsets: tones.onsets}}
"""


@pytest.fixture
def server():
    with tempfile.TemporaryDirectory() as folder:
        server = SoundServer(Path(folder))
        with server.running():
            yield server


def has_started(running):
    running.wait_until(lambda: "running" in running.log.read_text(), "the start")


def pause(running, seconds):
    has_started(running)
    time.sleep(0.7)
    running.child.send_signal(signal.SIGSTOP)
    time.sleep(seconds)
    running.child.send_signal(signal.SIGCONT)


def test_a_run_with_sound_goes_on_after_a_pause_and_says_what_was_missed(server, tmp_path):
    with (
        cyton() as (port, _),
        live(TONES, tmp_path / "run", "--input", f"cyton:{port}", "--duration", "6s", env=server.env) as running,
    ):
        pause(running, 3)
        run = running.result()
    card, played = run.summary["nodes"]["ears/card"], [event["time"] for event in run.events("ears.played")]
    assert len(run.signal("eeg/raw")[0]) == 1500 and "stood still" in run.stderr
    assert card["missed_onsets"] >= 11 and np.diff(played).max() > 2.9 and played[-1] > 5


def test_a_pause_is_in_the_warnings_and_the_timing(tmp_path):
    with live(TONES, tmp_path / "run", "--duration", "2s", "--audio", "none") as running:
        pause(running, 1.5)
        run = running.result()
    timing = run.summary["run"]["timing"]
    assert any("stood still" in warning for warning in run.summary["warnings"]) and "stalled" not in run.stderr
    assert timing["paused_seconds"] > 1.4 and timing["latency"]["max_us"] > 1.4e6 and timing["overruns"]


@pytest.mark.parametrize("under, status", [(["nohup"], "cut-short"), (["env", "--default-signal=HUP"], "stopped")])
def test_a_hang_up_ends_a_run_unless_it_is_under_nohup(tmp_path, under, status):
    with live(TONES, tmp_path / "run", "--duration", "2s", "--audio", "none", under=under) as running:
        has_started(running)
        running.child.send_signal(signal.SIGHUP)
        assert running.result().summary["run"]["status"] == status


def with_alsa(folder, configuration):
    (folder / "alsa.conf").write_text(configuration)
    return os.environ | {"PULSE_SERVER": f"unix:{folder}/none", "ALSA_CONFIG_PATH": str(folder / "alsa.conf")}


def test_a_card_with_no_clock_does_not_use_up_the_limit_on_real_time_work(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_RTTIME, (200_000, 200_000))

    env = with_alsa(tmp_path, "pcm.default { type null }")
    with live(TONES, tmp_path / "run", "--duration", "1s", env=env, preexec_fn=limit) as running:
        assert "nothing is heard" in running.result().stderr


@pytest.mark.parametrize("rate, period", [(48_000, 2048), (44_100, 1024)])
def test_a_card_with_a_fixed_period_gets_its_own(tmp_path, rate, period):
    library, source = tmp_path / "fixed.so", ROOT / "tests/fixtures/fixed_card.c"
    subprocess.run(
        ["cc", "-shared", "-fPIC", f"-DRATE={rate}", f"-DPERIOD={period}", source, "-lasound", "-o", library],
        check=True,
    )
    env = with_alsa(
        tmp_path, f'pcm_type.fixed {{ lib "{library}" }} pcm.default {{ type plug slave.pcm {{ type fixed }} }}'
    )
    with live(TONES, tmp_path / "run", "--duration", "1.5s", env=env) as running:
        run = running.result()
    assert "nothing is heard" not in run.stderr and run.summary["nodes"]["ears/card"]["played_seconds"] > 0.5


def default_sink(server, name, channels):
    server.control("load-module", "module-null-sink", f"sink_name={name}", f"channels={channels}")
    server.control("set-default-sink", name)
    wait_for(lambda: name in server.control("get-default-sink"), "the sink")


def test_a_protocol_for_two_ears_does_not_start_on_one(server, tmp_path):
    default_sink(server, "mono", 1)
    with live("alpha-feedback", tmp_path / "person", "--input", "ads1299:model", env=server.env) as running:
        assert "needs two ears" in running.result(status=1).stderr
    with live("alpha-feedback", tmp_path / "simulated", "--duration", "0.2s", env=server.env) as running:
        assert "has one channel" in running.result().stderr
    assert "MEND  sound    the sound card `mono` has one channel" in lazo("doctor", env=server.env).stdout


def test_what_goes_to_the_dummy_sink_is_not_played_and_gives_no_verdict(server, tmp_path):
    default_sink(server, "auto_null", 2)
    flags = ["--input", "ads1299:model", "--set", "window=0.5s", "--duration", "3s"]
    with live("steady-state", tmp_path / "run", *flags, env=server.env) as running:
        run = running.result()
    assert "only its dummy output" in run.stderr and run.summary["trials"] == []
    with live("steady-state", tmp_path / "asked", *flags, "--audio", "none") as running:
        assert running.result().summary["trials"]


def threads(running):
    """The fields of each thread's `stat` after its name, by that name."""
    texts = [path.read_text() for path in Path(f"/proc/{running.child.pid}/task").glob("*/stat")]
    return [(text[text.index("(") + 1 : text.rindex(")")], text[text.rindex(")") + 2 :].split()) for text in texts]


def test_the_memory_for_speech_is_resident_and_a_port_comes_after_the_graph(tmp_path):
    board, port = os.openpty()
    graph = f"""
nodes:
  eeg: {{type: input}}
  steps: {{type: sequence, steps: [{{for: 1s}}, {{send: go, for: 60s}}]}}
  words: {{type: speech, in: steps, say: {{go: "This sentence takes some seconds to say, and then some more"}}}}
  voice: {{type: player, in: {{speech: words}}}}
  ears: {{type: audio-out, in: {{sound: voice, onsets: voice.onsets}}}}
  box: {{type: serial-out, in: voice.onsets, port: {os.ttyname(port)}, send: {{go: 2}}}}
"""
    with live(graph, tmp_path / "run", "--audio", "none") as running:
        has_started(running)
        time.sleep(0.5)
        before = dict(threads(running))["lazo-main"]
        assert os.read(board, 1) == b"\x02"
        time.sleep(0.3)
        after = threads(running)
        run = running.stop()
    # The speech fills over 500 pages. The first use of a page of code is a fault too.
    assert int(dict(after)["lazo-main"][7]) - int(before[7]) < 100
    if run.summary["run"]["timing"]["priority"]:
        assert {int(fields[37]) for _, fields in after} == {0, 65, 70}
