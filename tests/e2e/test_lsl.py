"""Lab Streaming Layer, both ways, against liblsl as pylsl and MNE-LSL bring it."""

import subprocess
import time

import numpy as np
import pytest
from live import inlet, live, outlet, process, push_in_real_time
from rhythms import write_csv
from support import BINARY, lazo

pytestmark = pytest.mark.usefixtures("isolated")
RECORD = "nodes:\n  eeg: {type: input}\n"
LABELS = ["sí", "左 🎧", "a<b>&'c'"]


def test_every_format_lands_on_one_time_line_with_its_markers(tmp_path):
    forms = ["double64", "float32", "int8", "int16", "int32", "int64"]
    channels = [("Fp1", "microvolts"), ("Ö2", "mV"), ("", "V")]
    signals = [outlet(form, 250, channels, form, count=4) for form in forms]
    words, codes = outlet("words", 0, [("", "")], "string"), outlet("codes", 0, [("code", "")], "int32")
    graph = "nodes:\n  double64: {type: lsl-in, name: double64, markers: words}\n"
    graph += "  codes: {type: lsl-markers, name: codes}\n"
    graph += "".join(f"  {form}: {{type: lsl-in, source-id: {form}, wait: 2s}}\n" for form in forms[1:])
    values = np.random.default_rng(1).integers(-128, 128, (300, 4)).astype(float)
    with live(graph, tmp_path / "run", "--duration", "1s") as running:
        running.wait_until(words.have_consumers, "the marker inlet")
        words.push_sample(["early"], early := time.monotonic())
        running.wait_until(lambda: all(one.have_consumers() for one in [codes, *signals]), "the inlets")
        start = push_in_real_time(signals, values[:200], 250)
        for nth, label in enumerate(LABELS):
            words.push_sample([label], start + 0.2013 * (nth + 1))
        codes.push_sample([32769], start + 0.5)
        time.sleep(0.3)
        for one in signals:
            one.push_chunk(values[200:].astype(int).tolist(), start + 299 / 250)
        run = running.result()
    for form in forms:
        assert np.array_equal(run.signal(form)[1], values[:250] * [1, 1e3, 1e6, 1]), form
    described = run.streams["int8"]["info"]["desc"][0]["channels"][0]["channel"]
    assert [channel["label"][0] for channel in described] == ["Fp1", "Ö2", "Ch3", "Ch4"]
    assert [channel["unit"][0] for channel in described[:3]] == ["microvolts"] * 3
    assert [channel["type"][0] for channel in described] == ["EEG"] * 3 + ["Misc"], "no unit and no name"
    markers, (code,) = run.events("double64.markers"), run.events("codes")
    assert [marker["label"] for marker in markers] == ["early", *LABELS]
    assert [marker["time"] for marker in markers] == pytest.approx([early - start, 0.2013, 0.4026, 0.6039], abs=1e-4)
    assert (code["label"], code["fields"], code["time"]) == ("32769", {"code": 32769}, pytest.approx(0.5, abs=1e-4))


def test_outlets_keep_values_and_stamp_the_moment_of_acquisition(tmp_path):
    eeg, words = outlet("amp", 500, [("C3", "uV"), ("Ö", "uV")]), outlet("words", 0, [("", "")], "string")
    graph = RECORD + "  relay: {type: lsl-out, in: eeg}\n  echo: {type: lsl-out, in: eeg.markers}\n"
    values = np.random.default_rng(2).normal(5e4, 20, (400, 2))
    values[100] = np.nan
    with live(graph, tmp_path / "run", "--input", "lsl:amp", "--set", "eeg.lsl.markers=words") as running:
        relay, echo = inlet("relay"), inlet("echo")
        running.wait_until(eeg.have_consumers, "the inlet")
        # An amplifier whose samples are 50 ms old when it sends them.
        start = push_in_real_time([eeg], values[:200], 500, stamp=lambda time: time - 0.05) - 0.05
        for nth, label in enumerate(LABELS):
            words.push_sample([label], start + 0.1001 * nth)
        time.sleep(0.3)
        eeg.push_chunk(values[200:], start + 399 / 500)
        got, stamps = relay.pull_chunk(30, 400)
        labels, times = echo.pull_chunk(30, 3)
        run = running.stop()
    assert np.array_equal(got, values, equal_nan=True)
    assert np.abs(stamps - (start + np.arange(400) / 500)).max() < 1e-4
    assert labels == [[label] for label in LABELS]
    assert times == pytest.approx(start + 0.1001 * np.arange(3), abs=1e-4)
    info = relay.info()
    assert (info.type(), info.nominal_srate(), echo.info().type()) == ("EEG", 500, "Markers")
    assert (info.get_channel_labels(), info.get_channel_units()) == (["C3", "Ö"], ["microvolts"] * 2)
    assert np.array_equal(run.signal("eeg/raw")[1][100], values[99]), "the lost sample repeats the one before"
    assert run.summary["nodes"]["eeg/raw"]["lost_frames"] == 1
    lazo("replay", run.folder, "--verify")


def test_mne_lsl_reads_a_served_file(tmp_path):
    from mne_lsl.lsl import StreamInlet, resolve_streams

    values = np.random.default_rng(3).normal(0, 20, (200, 2)).round(6)
    path = write_csv(tmp_path / "eeg.csv", 200, O1=values[:, 0], O2=values[:, 1])
    with process(
        BINARY, "serve", "--input", path, "--name", "file", "--wait", "60s", stderr=subprocess.DEVNULL
    ) as serve:
        reader = StreamInlet(*resolve_streams(timeout=60, name="file"))
        reader.open_stream(60)
        info = reader.get_sinfo(60).get_channel_info()
        got, stamps = reader.pull_chunk(30, 200)
        assert serve.wait(60) == 0
    assert np.array_equal(got, values)
    assert np.diff(stamps) == pytest.approx(0.005, abs=1e-6)
    assert (info.ch_names, info.get_channel_types(), info["chs"][0]["unit_mul"]) == (["O1", "O2"], ["eeg"] * 2, -6)


def test_alpha_feedback_runs_unchanged_on_mne_lsl(tmp_path):
    import mne
    from mne_lsl.player import PlayerLSL

    sine = 20e-6 * np.sin(2 * np.pi * 10 * np.arange(2500) / 250)
    raw = mne.io.RawArray([sine, sine], mne.create_info(["O1", "O2"], 250, "eeg"), verbose=False)
    flags = ["--input", "lsl:player", "--duration", "2.5s", "--audio", "none"]
    with PlayerLSL(raw, name="player"), live("alpha-feedback", tmp_path / "run", *flags) as running:
        run = running.result()
    assert np.abs(run.signal("eeg")[1]).max() == pytest.approx(20, abs=0.1), "volts became microvolts"
    assert np.median(run.signal("peak_hz")[1][-10:]) == pytest.approx(10, abs=0.25)


def test_a_sender_that_restarts_leaves_a_gap(tmp_path):
    eeg = outlet("amp", 250, [("Cz", "uV")])
    with live(RECORD, tmp_path / "run", "--input", "lsl:amp") as running:
        running.wait_until(eeg.have_consumers, "the inlet")
        start = push_in_real_time([eeg], np.full((100, 1), 1.0), 250)
        time.sleep(0.1)
        del eeg
        running.wait_until(lambda: "has stalled" in running.log.read_text(), "the report of the stall")
        eeg = outlet("amp", 250, [("Cz", "uV")])
        running.wait_until(eeg.have_consumers, "the inlet to return")
        back = push_in_real_time([eeg], np.full((300, 1), 2.0), 250)
        run = running.stop()
    times, values = run.signal("eeg/raw")
    assert times[np.argmax(values[:, 0] == 2)] == pytest.approx(back - start, abs=0.003)
    assert set(values[:, 0]) == {1, 2} and run.summary["nodes"]["eeg/raw"]["gaps"] == 1


def test_stamps_on_another_clock_are_named_and_replaced(tmp_path):
    eeg, words = outlet("amp", 250, [("Cz", "uV")]), outlet("words", 0, [("", "")], "string")
    with live(RECORD, tmp_path / "run", "--input", "lsl:amp", "--set", "eeg.lsl.markers=words") as running:
        running.wait_until(eeg.have_consumers, "the inlet")
        start = push_in_real_time([eeg], np.ones((100, 1)), 250, stamp=lambda time: time + 1.7e9)
        words.push_sample(["now"], marked := time.monotonic())
        # The sender's clock is then set back.
        push_in_real_time([eeg], np.ones((100, 1)), 250, stamp=lambda time: time + 1.6e9)
        run = running.stop()
    assert "stamped in Unix time" in run.stderr and "stamps: arrival" in run.stderr and "jumped" in run.stderr
    assert run.events("eeg/raw.markers")[0]["time"] == pytest.approx(marked - start, abs=0.1)
    assert [run.summary["nodes"]["eeg/raw"][key] for key in ["frames", "clock_segments"]] == [200, 2]


def test_streams_are_listed_and_never_guessed():
    twins = [outlet("twin", 250, [("O1", "uV"), ("O2", "uV")], source_id=name) for name in ["left-room", "right-room"]]
    assert lazo("devices").stdout.count("lsl:twin") == len(twins)
    check = ["check", "alpha-feedback", "--input", "lsl:twin"]
    error = lazo(*check, status=2).stderr
    assert "2 LSL signals" in error and "left-room" in error and "right-room" in error
    assert "right-room" in lazo(*check, "--set", "eeg.lsl.source-id=right-room").stdout
    error = lazo("check", "alpha-feedback", "--input", "lsl:twni", "--set", "eeg.lsl.timeout=0s", status=2).stderr
    assert "no LSL signal with the name `twni`" in error and "`twin`" in error
