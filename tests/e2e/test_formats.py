"""Real files give what MNE, pyEDFlib and pyxdf give, and those read back what we write."""

import mne
import numpy as np
import pyedflib
import pytest
import pyxdf
from recordings import events, info, signals
from scipy.io import wavfile
from support import lazo

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def read_raw(path):
    return mne.io.read_raw(path, preload=True, verbose="error")


def assert_events(found, times, labels, tolerance=1e-6):
    assert [label for _, label in found] == list(labels)
    np.testing.assert_allclose([time for time, _ in found], times, atol=tolerance, rtol=0)


@pytest.mark.parametrize(
    "name",
    ["mne/test.edf", "mne/test.bdf", "mne/duplicate_channel_labels.edf", "mne/test.vhdr", "mne/test_units.vhdr"]
    + ["pyedflib/test_utf8.edf", "../alpha/S001R02.edf", "../abr/mouse-80dB.vhdr"],
)
def test_values_labels_and_events_are_those_of_mne(data, tmp_path, name):
    path = data / "formats" / name
    raw, ours, (stream,) = read_raw(path), signals(path, tmp_path), info(path)["streams"]
    assert list(ours) == raw.ch_names
    assert (stream["rate"], stream["samples"]) == (pytest.approx(raw.info["sfreq"]), raw.n_times)
    for channel, kind, values in zip(stream["channels"], raw.get_channel_types(), raw.get_data(), strict=True):
        if channel["unit"] == "µV" and kind != "stim":
            np.testing.assert_allclose(ours[channel["label"]][1], values * 1e6, rtol=1e-6, atol=1e-6)
    expected = [] if path.suffix == ".bdf" else [(one["onset"], one["description"]) for one in raw.annotations]
    if path.suffix == ".bdf" or "stim" in raw:
        triggers = mne.find_events(raw, consecutive=True, mask=0xFFFF, shortest_event=1, verbose="error")
        expected += [(frame / raw.info["sfreq"], str(code)) for frame, _, code in triggers]
    expected.sort(key=lambda event: event[0])
    assert_events(events(path), [time for time, _ in expected], [label for _, label in expected], 2e-6)


@pytest.mark.parametrize("name", ["pyedflib/test_generator.bdf", "mne/test_uneven_samp.edf"])
@pytest.mark.parametrize("target", [None, "bdf"])
def test_mixed_rates_are_those_of_pyedflib(data, tmp_path, name, target):
    path = data / "formats" / name
    if target:
        lazo("convert", path, tmp_path / f"out.{target}")
    ours = signals(path, tmp_path)
    with pyedflib.EdfReader(str(tmp_path / f"out.{target}" if target else path)) as theirs:
        assert sorted(ours) == sorted(theirs.getSignalLabels())
        for at, label in enumerate(theirs.getSignalLabels()):
            times, values = ours[label]
            scale = {"uV": 1, "V": 1e6}[theirs.getPhysicalDimension(at)]
            np.testing.assert_allclose(values, theirs.readSignal(at) * scale, rtol=1e-9, atol=1e-6)
            np.testing.assert_allclose(times, np.arange(len(values)) / theirs.getSampleFrequency(at), atol=1e-9)


def test_a_discontinuous_edf_keeps_its_records_times(data, tmp_path):
    path, starts = data / "formats/edfreader/edfPlusD.edf", [0, 2, 4, 5, 6, 7, 8, 9, 12, 15, 19]
    times, values = signals(path, tmp_path)["ramp"]
    np.testing.assert_allclose(times[::200], starts)
    # MNE joins the records, so its values are the reference and its times are not.
    joined = tmp_path / "joined.edf"
    joined.write_bytes(path.read_bytes().replace(b"EDF+D", b"EDF+C"))
    np.testing.assert_allclose(values, read_raw(joined).get_data("ramp")[0] * 1e6, atol=1e-6)
    for target in ("edf", "vhdr"):
        assert "filled" in lazo("convert", path, tmp_path / f"out.{target}").stderr
        raw = read_raw(tmp_path / f"out.{target}")
        kept = raw.get_data("ramp", reject_by_annotation="omit", verbose="error")[0] * 1e6
        assert raw.n_times == 20 * 200
        np.testing.assert_allclose(kept, values, atol=1e-3)


@pytest.mark.parametrize(("name", "tolerance"), [("minimal", 1e-6), ("clock_resets", 1e-3)])
def test_xdf_streams_and_clocks_are_those_of_pyxdf(data, tmp_path, name, tolerance):
    path = data / f"formats/xdf/{name}.xdf"
    markers, eeg = sorted(pyxdf.load_xdf(path)[0], key=lambda stream: stream["info"]["channel_format"] != ["string"])
    ours, zero = list(signals(path, tmp_path).values()), eeg["time_stamps"][0]
    np.testing.assert_array_equal(np.transpose([values for _, values in ours]), eeg["time_series"])
    np.testing.assert_allclose(ours[0][0], eeg["time_stamps"] - zero, atol=tolerance, rtol=0)
    assert_events(events(path), markers["time_stamps"] - zero, [row[0] for row in markers["time_series"]], tolerance)


@pytest.mark.parametrize(
    ("name", "options", "segments"),
    [
        ("openbci-gui/OpenBCI-RAW-2016-07-21_17-46-29.txt", {"delimiter": ",", "skiprows": 5}, 5),
        ("openbci-gui/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt", {"delimiter": ",", "skiprows": 5}, 1),
        ("brainflow/BrainFlow-RAW-cyton.csv", {}, 3),
    ],
)
def test_board_tables_give_their_columns_and_their_counters_gaps(data, tmp_path, name, options, segments):
    path = data / "formats" / name
    table, (stream,) = np.loadtxt(path, usecols=range(12), **options), info(path)["streams"]
    ours = [values for _, values in signals(path, tmp_path).values()]
    np.testing.assert_array_equal(np.transpose(ours[:11]), table[:, 1:])
    assert [channel["unit"] for channel in stream["channels"][:11]] == ["µV"] * 8 + ["g"] * 3
    assert (stream["rate"], len(stream["segments"])) == (250, segments)
    assert segments == 1 + np.count_nonzero(np.diff(table[:, 0]) % 256 != 1)


def test_muse_markers_stay_on_their_rows_despite_jitter(data):
    for path in [*sorted(data.glob("oddball/*/*.csv"))[::4], *sorted(data.glob("steady-state/*.csv"))[:1]]:
        codes, about = np.loadtxt(path, delimiter=",", skiprows=1, usecols=6), info(path)
        assert (about["streams"][0]["rate"], about["warnings"]) == (256, [])
        assert_events(events(path), np.flatnonzero(codes) / 256, [f"{code:.0f}" for code in codes[codes > 0]])


@pytest.mark.parametrize(("kind", "top"), [("uint8", 128), ("int16", 2**15), ("int32", 2**31), ("float32", 1)])
def test_wav_is_read_as_scipy_wrote_it(tmp_path, kind, top):
    shares = np.random.default_rng(1).integers(-128, 128, (500, 2)) / 128
    wavfile.write(tmp_path / "a.wav", 8000, (shares * top + 128 * (kind == "uint8")).astype(kind))
    ours = signals(tmp_path / "a.wav", tmp_path)
    np.testing.assert_array_equal(np.transpose([values for _, values in ours.values()]), shares)
    assert ours["Ch2"][0][-1] == pytest.approx(499 / 8000)


@pytest.fixture(
    params=[(250, 1000), (256, 1001), (250 / 3, 997), (24414.0625, 5000)], ids=lambda pair: f"{pair[0]:.0f}Hz"
)
def source(request, tmp_path):
    rate, frames = request.param
    values = np.random.default_rng(2).normal([0, 30_000], 40, (frames, 2)).round(4)
    labels = {100: "1", 101: "12", 400: "¿sí, o no?"}
    rows = (f'{n / rate:.9f},{a},{b},"{labels.get(n, "")}"\n' for n, (a, b) in enumerate(values))
    (tmp_path / "in.csv").write_text("time (s),Cz (uV),EOG (uV),marker\n" + "".join(rows))
    return tmp_path / "in.csv", rate, values, np.array(list(labels)) / rate


@pytest.mark.parametrize(("target", "step"), [("edf", 0.006), ("bdf", 3e-5), ("vhdr", 0.002)])
def test_mne_and_pyedflib_read_back_what_is_written(source, target, step):
    path, rate, values, onsets = source
    out = path.with_name(f"out.{target}")
    said = lazo("convert", path, out).stderr
    raw, labels = read_raw(out), ["1", "12", "¿sí, o no?"]
    assert (raw.ch_names, raw.info["sfreq"]) == (["Cz", "EOG"], pytest.approx(rate, rel=1e-9))
    assert raw.n_times == len(values) or "repeated" in said
    np.testing.assert_allclose(raw.get_data(stop=len(values)).T * 1e6, values, atol=step, rtol=0)
    np.testing.assert_allclose(raw.annotations.onset[:3], onsets, atol=2e-6)
    if target == "vhdr":
        assert list(raw.annotations.description) == ["Stimulus/S  1", "Stimulus/S 12", "Comment/¿sí, o no?"]
        return
    assert "round" in said
    with pyedflib.EdfReader(str(out)) as reader:
        np.testing.assert_allclose(reader.readSignal(1)[: len(values)], values[:, 1], atol=step, rtol=0)
        assert list(reader.readAnnotations()[2][:3]) == list(raw.annotations.description[:3]) == labels


def test_xdf_and_csv_hold_everything_exactly(source, caplog):
    path, rate, values, onsets = source
    for target in ("xdf", "csv"):
        assert lazo("convert", path, path.with_name(f"out.{target}")).stderr == ""
        assert events(path.with_name(f"out.{target}")) == events(path)
    eeg, markers = pyxdf.load_xdf(path.with_name("out.xdf"))[0]
    assert not [record for record in caplog.records if record.levelname != "INFO"]
    np.testing.assert_array_equal(eeg["time_series"], values)
    np.testing.assert_allclose(markers["time_stamps"], onsets, atol=1e-8)
    table = np.loadtxt(path.with_name("out.csv"), delimiter=",", skiprows=1)
    np.testing.assert_array_equal(table[:, 1:], values)
    np.testing.assert_allclose(table[:, 0], np.arange(len(values)) / rate, atol=1e-8)


@pytest.mark.parametrize(
    ("name", "target"), [("mne/test.bdf", "bdf"), ("pyedflib/test_utf8.edf", "edf"), ("mne/test.vhdr", "edf")]
)
def test_whole_numbers_pass_without_rounding(data, tmp_path, name, target):
    path, out = data / "formats" / name, tmp_path / f"out.{target}"
    assert "round" not in lazo("convert", path, out).stderr
    np.testing.assert_allclose(read_raw(out).get_data(range(1)), read_raw(path).get_data(range(1)), atol=1e-12)
    assert events(out) == events(path)
