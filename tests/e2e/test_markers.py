"""Codes become the markers that their sender meant, in a file and in a live stream alike."""

import time

import numpy as np
import pytest
from live import live, outlet, push_in_real_time
from recordings import edf, events, info, xdf, xdf_header, xdf_samples
from rhythms import write_csv
from support import lazo, run

RATE = 250
EEG = np.random.default_rng(1).normal(0, 20, 6 * RATE)
ONSETS, CODES = np.arange(1, 6) * RATE, [1, 1, 3, 1, 3]
RECORD = "nodes:\n  eeg: {type: input}\n"


def line(rest=0):
    """Each code for ten frames. The two bits of a 3 rise and fall one frame apart."""
    levels = np.zeros(len(EEG))
    for onset, code in zip(ONSETS, CODES, strict=True):
        levels[onset : onset + 11] = [1, *[code] * 9, code & 2]
    return levels + rest


@pytest.mark.parametrize("rest", [0, 0xFF00, 0x10_0000])
def test_a_status_word_gives_the_settled_codes(tmp_path, rest):
    path = edf(tmp_path / "in.bdf", [("Cz", b"uV", 100_000, EEG), ("Status", b"", 1, line(rest))], RATE, 3)
    assert events(path) == [(onset / RATE, str(code)) for onset, code in zip(ONSETS, CODES, strict=True)]


@pytest.mark.parametrize("heading", ["Event Code", "TRG", "marker", "STI 014"])
def test_a_column_of_codes_gives_them_under_any_usual_name(tmp_path, heading):
    path = write_csv(tmp_path / "in.csv", RATE, Cz=EEG, **{heading: line()})
    assert events(path) == [(onset / RATE, str(code)) for onset, code in zip(ONSETS, CODES, strict=True)]


@pytest.mark.parametrize("settings", [[], ["onsets=trigger", "trigger=TRG", "trigger-threshold=0.5"]])
def test_settling_targets_count_as_targets(tmp_path, settings):
    path = write_csv(tmp_path / "in.csv", RATE, Cz=EEG, TRG=line())
    flags = [f"--set={one}" for one in ["channels=all", "target=3", *settings]]
    onsets = run("oddball-assess", tmp_path / "run", "--input", path, *flags).events("onsets")
    names = ["standard", "standard", "target", "standard", "target"]
    assert [(onset["time"], onset["label"]) for onset in onsets] == list(zip(ONSETS / RATE, names, strict=True))


def openvibe(path, seconds, events):
    rows = [
        f"{second + frame / 256:.7f},{at},1.5,{frame}.5," for at, second in enumerate(seconds) for frame in range(256)
    ]
    cells = [events(second + 100 / 256) if frame == 100 else ",," for second in seconds for frame in range(256)]
    lines = "".join(f"{row}{cell}\n" for row, cell in zip(rows, cells, strict=True))
    path.write_text(f"Time:256Hz,Epoch,O1,O2,Event Id,Event Date,Event Duration\n{lines}")
    return info(path)


def test_openvibe_tables_give_their_channels_events_and_epochs(tmp_path):
    found = openvibe(tmp_path / "one.csv", range(6), lambda time: f"33285,{time},0.0")
    assert [channel["label"] for channel in found["streams"][0]["channels"]] == ["O1", "O2"]
    assert events(tmp_path / "one.csv") == [(second + 0.390625, "33285") for second in range(6)]
    found = openvibe(tmp_path / "two.csv", range(6), lambda time: f"33285:32779,{time}:{time},0.0:0.5")
    assert [(event["label"], event["duration"]) for event in found["events"]] == [("33285", 0), ("32779", 0.5)] * 6
    found = openvibe(tmp_path / "epochs.csv", range(0, 36, 6), lambda _: ",,")
    assert found["streams"][0]["rate"] == 256 and "5 gaps of 25.000 s" in found["warnings"][0]


@pytest.mark.parametrize("settings", [["onsets=markers"], ["onsets=markers", "trigger=TRG"]])
def test_codes_on_a_live_channel_are_analysed_as_in_a_file(tmp_path, isolated, settings):
    sender = outlet("with-codes", RATE, [("Cz", "uV"), ("TRG", "uV")])
    flags = [f"--set={one}" for one in ["channels=all", "target=3", *settings]] + ["--duration=3.9s", "--audio=none"]
    with live("oddball-assess", tmp_path / "run", "--input=lsl:with-codes", *flags) as running:
        running.wait_until(sender.have_consumers, "the inlet")
        push_in_real_time([sender], np.column_stack([EEG, line()])[: 4 * RATE], RATE)
        onsets = running.result().events("onsets")
    assert [(onset["time"], onset["label"]) for onset in onsets] == [(1, "standard"), (2, "standard"), (3, "target")]


@pytest.mark.parametrize(
    ("kind", "rate", "names", "samples", "labels"),
    [
        ("Markers", 100, ["code"], [[1], [1], [1], [2]], ["1", "1", "1", "2"]),
        (
            "annotations",
            0,
            ["left", "right"],
            [[-1, 0], [0, -1], [0, 2.5], [-1, 0]],
            ["left", "right", "right", "left"],
        ),
    ],
    ids=["declared-rate", "one-hot"],
)
def test_a_marker_stream_gives_the_same_live_and_from_xdf(tmp_path, isolated, kind, rate, names, samples, labels):
    eeg = outlet("beside-codes", RATE, [("Cz", "uV")])
    codes = outlet(f"codes-{kind}", rate, [(name, "") for name in names], "float32", kind=kind)
    times = [0.2, 0.4, 0.6, 0.8]
    flags = ["--input=lsl:beside-codes", f"--set=eeg.lsl.markers=codes-{kind}", "--duration=1.4s"]
    with live(RECORD, tmp_path / "run", *flags) as running:
        running.wait_until(eeg.have_consumers, "the inlet")
        start = push_in_real_time([eeg], EEG[:RATE, None], RATE)
        for moment, sample in zip(times, samples, strict=True):
            codes.push_sample(sample, start + moment)
        time.sleep(0.3)
        eeg.push_chunk(EEG[RATE : 2 * RATE, None].tolist(), start + (2 * RATE - 1) / RATE)
        heard = running.result().events("eeg/raw.markers")
    chunks = [xdf_header(1, "eeg", RATE), xdf_samples(1, np.arange(RATE) / RATE, EEG[:RATE])]
    chunks += [xdf_header(2, "codes", rate, len(names), names, kind), xdf_samples(2, times, samples)]
    expected = list(zip(times, labels, strict=True))
    assert [(round(one["time"], 3), one["label"]) for one in heard] == expected
    assert events(xdf(tmp_path / "same.xdf", *chunks)) == expected


def test_a_marker_stream_that_is_not_read_is_named(isolated):
    _senders = outlet("lonely", RATE, [("O1", "uV"), ("O2", "uV")]), outlet("0-stimuli", 0, [("", "")], "string")
    assert "`--set eeg.lsl.markers=0-stimuli`" in lazo("check", "alpha-feedback", "--input=lsl:lonely").stderr
