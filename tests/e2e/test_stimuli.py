"""Sound files, speech and onsets, measured on what a run plays and records."""

import json

import numpy as np
import pytest
from scipy.io import wavfile
from support import lazo, run


def graph(tmp_path, steps, sounds, **more):
    nodes = {
        "eeg": {"type": "input", "channels": "all"},
        "steps": {"type": "sequence", "steps": steps},
        "play": {"type": "player", "in": "steps", "sounds": sounds},
        "ears": {"type": "audio-out", "in": {"sound": "play", "onsets": "play.onsets"}},
    }
    record = ["ears.played", *(name for name in more if name == "onsets")]
    path = tmp_path / "graph.yaml"
    path.write_text(json.dumps({"lazo": 1, "nodes": nodes | more, "record": record}))
    return path


@pytest.mark.parametrize(("rate", "kind", "scale"), [(11025, np.int16, 2**15), (96000, np.float32, 1)])
def test_a_file_at_any_rate_keeps_its_ears_phase_and_size(tmp_path, rate, kind, scale):
    def chord(rate):
        return 0.25 * np.sin(2 * np.pi * np.arange(rate)[:, None] / rate * [440, 1250])

    wavfile.write(tmp_path / "chord.wav", rate, (chord(rate) * scale).astype(kind))
    sounds = {"go": {"file": "chord.wav", "normalize": False, "level": "0dBFS"}}
    path = graph(tmp_path, [{"for": "0.5s"}, {"send": "go", "for": "1s"}], sounds)
    _, audio = run(path, tmp_path / "run", "--save-audio").audio()
    assert not audio[:24000].any() and not audio[72000:].any()
    assert np.abs(audio[24000:72000] - chord(48000))[480:-480].max() < 1e-3


def test_a_typed_question_is_spoken_and_replayed(tmp_path):
    nodes = {
        "operator": {"type": "operator"},
        "spoken": {"type": "speech", "in": "operator", "language": "es", "say": {"question": "{text}"}},
        "play": {"type": "player", "in": {"speech": "spoken"}},
    }
    path = graph(tmp_path, [{"for": "4s"}], {}, **nodes)
    done = run(path, tmp_path / "run", "--save-audio", "--at", "1s:question:¿Tiene dolor?")
    (onset,) = done.events("ears.played")
    sounding = np.flatnonzero(done.audio()[1][:, 0])
    assert onset["text"] == "¿Tiene dolor?" and sounding[0] == round(onset["time"] * 48000)
    assert 0.5 < (sounding[-1] - sounding[0]) / 48000 < 2
    lazo("replay", done.folder, "--verify")


def test_a_missing_synthesizer_has_a_remedy(tmp_path):
    path = graph(tmp_path, [{"send": "hello"}], {"hello": {"say": "Hello"}})
    done = lazo("check", path, status=2, env={"PATH": str(tmp_path), "HOME": str(tmp_path)})
    assert "apt install espeak-ng" in done.stderr


def test_a_trigger_channel_in_a_file_gives_the_onsets(tmp_path):
    rows = np.column_stack([np.arange(1000) / 250, np.sin(np.arange(1000)), np.zeros(1000)])
    rows[100:105, 2], rows[333:338, 2] = 100, 200
    np.savetxt(tmp_path / "in.csv", rows, delimiter=",", header="time,Cz,Photodiode", comments="")
    onsets = {
        "use": "onsets",
        "in": {"markers": "eeg.markers", "signal": "eeg.raw", "played": "ears.played"},
        "labels": {"dim": 100, "bright": 200},
        "from": "trigger",
        "channel": "Photodiode",
        "threshold": 50,
    }
    path = graph(tmp_path, [{"for": "9s"}], {}, onsets=onsets)
    found = run(path, tmp_path / "run", "--input", tmp_path / "in.csv").events("onsets")
    assert [(onset["label"], round(onset["time"] * 250, 6)) for onset in found] == [("dim", 100), ("bright", 333)]
