"""Tables that leave their rate or shape in doubt, BIDS sidecars, and formats that are refused."""

import json

import numpy as np
import pytest
from devices import Scene, brainvision
from recordings import events, info
from support import lazo, run


def written(folder, text, name="a.csv"):
    (folder / name).write_text(text)
    return folder / name


def samples(count, row=lambda nth, value: f"{value}"):
    return "".join(row(nth, round(20 * np.sin(nth / 3), 3)) + "\n" for nth in range(count))


@pytest.mark.parametrize("columns", [1, 2])
@pytest.mark.parametrize(
    "spelt, rate, is_doubt",
    [("1,000 Hz", 1000, True), ("1.000 Hz", 1000, True), ("1 000 Hz", 1000, False), ("2.5e+02", 250, False)]
    + [("250.000 Hz", 250, False), ("2.048 kHz", 2048, False), ("1,000.0", 1000, False), ("83.3 Hz", 83.3, False)],
)
def test_a_stated_rate_is_read_in_any_spelling(tmp_path, spelt, rate, is_doubt, columns):
    rows = samples(50, lambda _, value: ",".join([str(value)] * columns))
    found = info(written(tmp_path, f"# Sampling rate: {spelt}\n{','.join(['Cz (uV)', 'Pz (uV)'][:columns])}\n{rows}"))
    assert (found["streams"][0]["rate"], bool(found["warnings"])) == (pytest.approx(rate), is_doubt)


@pytest.mark.parametrize("step", [0.05, 0.0625, 1 / 48, 0.25])
def test_time_that_may_be_milliseconds_is_asked_about(tmp_path, step):
    path = written(tmp_path, "Time,Cz (uV)\n" + samples(200, lambda nth, value: f"{nth * step:.6f},{value}"))
    assert "--rate" in lazo("info", path, status=2).stderr
    assert info(path, "--rate", 1000 / step)["streams"][0]["rate"] == pytest.approx(1000 / step)


@pytest.mark.parametrize(
    "round_of_ids",
    [
        [0, *np.repeat(range(1, 101), 2)],
        [0, *np.repeat(range(101, 201), 2)],
        np.repeat(range(100), 2),
        np.repeat(range(100, 200), 2),
    ],
)
def test_a_ganglions_counter_shows_each_lost_packet(tmp_path, round_of_ids):
    ids = np.tile(round_of_ids, 8)
    lost = [np.flatnonzero(ids == ids[first])[2 * turn : 2 * turn + 2] for first, turn in [(50, 1), (8, 3), (120, 6)]]
    rows = [
        f"{ids[nth]}.0" + f"\t{nth % 17}.5" * 4 + "\t0.0" * 8 + f"\t{1.7e9 + nth // 8 / 25:.6f}\t0.0\n"
        for nth in range(len(ids))
    ]
    (stream,) = info(written(tmp_path, "".join(np.delete(rows, np.concatenate(lost)))))["streams"]
    assert [part["time"] * 200 for part in stream["segments"]] == pytest.approx([0, *(pair[1] + 1 for pair in lost)])


def test_a_row_of_zeros_among_dates_is_no_sample(tmp_path):
    rows = samples(300, lambda nth, value: f"{0 if nth == 99 else 1_557_936_000_000 + 4 * nth},{value}")
    found = info(written(tmp_path, f"timestamp,Cz (uV)\n0.0,0.0\n{rows}"))
    (stream,) = found["streams"]
    assert (stream["rate"], stream["samples"], len(stream["segments"])) == (250, 300, 1)
    assert "nothing but zeros" in found["warnings"][0]


@pytest.mark.parametrize("names", [["Time\t", "O1\t", "O2\t"], [""] * 3])
def test_a_row_for_each_channel_is_refused_with_the_reason(tmp_path, names):
    path = written(
        tmp_path,
        "".join(name + "\t".join(map(str, np.arange(500) * 4.0 + nth)) + "\n" for nth, name in enumerate(names)),
    )
    for flags in ([], ["--rate", 250]):
        assert "a row for each channel" in lazo("info", path, *flags, status=2).stderr


@pytest.mark.parametrize("count", [2493, 2498, 1009])
def test_edf_states_a_whole_rate_exactly(tmp_path, count):
    import mne

    path = written(tmp_path, "time (s),O1 (uV)\n" + samples(count, lambda nth, value: f"{nth / 250},{value}"))
    lazo("convert", path, tmp_path / "a.edf")
    raw = mne.io.read_raw(tmp_path / "a.edf", verbose="error")
    assert (raw.info["sfreq"], raw.n_times) == (250, count)


def test_bids_sidecars_give_the_rate_the_channels_and_the_events(tmp_path):
    path = written(tmp_path, "Cz,E2,E3\n" + samples(200, lambda _, value: f"{value},{value},{value}"), "sub-1_eeg.csv")
    written(tmp_path, json.dumps({"SamplingFrequency": 100}), "sub-1_eeg.json")
    written(
        tmp_path,
        "name\ttype\tunits\tstatus\nCz\tEEG\tmV\tgood\nE2\tVEOG\tuV\tn/a\nE3\tEEG\tuV\tbad\n",
        "sub-1_channels.tsv",
    )
    rows = "onset\tduration\ttrial_type\tvalue\n0.5\tn/a\trest\t9\n1\t0\ttone\t1\n1.5\t0\ttone\t2\n"
    written(tmp_path, rows, "sub-1_events.tsv")
    (stream,) = info(path)["streams"]
    assert (stream["rate"], [one["kind"] for one in stream["channels"]]) == (100, ["eeg", "eog", "other"])
    assert events(path) == [(0.5, "rest"), (1, "tone/1"), (1.5, "tone/2")]
    assert "marked as bad" in lazo("check", "alpha-feedback", "--input", path, "--set", "channels=all").stdout
    written(tmp_path, rows + "soon\t0\ttone\t2\n", "sub-1_events.tsv")
    assert "sub-1_events.tsv: line 5 has `soon`" in lazo("info", path, status=2).stderr


def test_an_event_in_both_the_recording_and_its_sidecar_counts_once_under_either_name(tmp_path):
    scene = Scene(250, 12)
    path, names = brainvision(tmp_path, scene), {1: "low", 2: "high"}
    rows = "".join(f"{at / 250}\t0\t{names[code]}\n" for at, code in zip(scene.onsets, scene.labels, strict=True))
    written(tmp_path, "onset\tduration\ttrial_type\n" + rows, "a_events.tsv")
    for nth, more in enumerate([[], ["--set", "target=high", "--set", "standard=low"]]):
        done = run(
            "oddball-assess", tmp_path / str(nth), "--input", path, "--set", "channels=all", "--no-report", *more
        )
        assert [one["label"] == "target" for one in done.events("onsets")] == list(scene.labels == 2)


@pytest.mark.parametrize(
    "name, start, words",
    [
        ("a.cnt", b"RIFF\0\0\0\0CNT ", "read_raw_ant"),
        ("a.cnt", b"Version 3.0\0", "read_raw_cnt"),
        ("a.eeg", b"EEG-1100A V01.00", "read_raw_nihon"),
        ("a.fdt", b"\x01\x02\x03", "read_raw_eeglab"),
        ("a.ov", b"\x1a\x45\xdf\xa3", "openvibe-convert"),
        ("a.xlsx", b"PK\x03\x04", "as CSV"),
        ("a.mff", None, "read_raw_egi"),
    ],
)
def test_a_format_that_is_refused_is_named_with_a_way_to_convert_it(tmp_path, name, start, words):
    (tmp_path / name).write_bytes(start + bytes(range(1, 9)) * 99) if start else (tmp_path / name).mkdir()
    assert words in lazo("info", tmp_path / name, status=2).stderr
