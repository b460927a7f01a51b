"""A run reaches MNE whole, by the package, by `convert` and by BIDS. The sound itself gives the true times."""

import json
import os
import subprocess
import sys
from datetime import UTC, datetime

import lazo as package
import mne
import mne_bids
import numpy as np
import pytest
from live import tone_onsets
from support import BINARY, ROOT, lazo, run

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.fixture(scope="module")
def oddball(tmp_path_factory):
    flags = ["--set=blocks=5", "--set=ears.delay=60ms", "--save-audio", "--at=20s:mark:first dose", "--participant=P1"]
    return run("oddball-assess", tmp_path_factory.mktemp("oddball") / "run", "--seed=1", *flags)


def opened(way, folder, scratch):
    if way == "read":
        return package.read(folder).to_mne()
    if way == "bids":
        lazo("export", folder, scratch / "set", "--participant=P1")
        return mne_bids.read_raw_bids(mne_bids.find_matching_paths(scratch / "set", extensions=".vhdr")[0])
    lazo("convert", folder, scratch / f"x.{way}")
    return mne.io.read_raw(scratch / f"x.{way}").rename_channels(str.strip)


@pytest.mark.parametrize("way", ["read", "edf", "vhdr", "bids"])
def test_each_stimulus_comes_once_when_it_was_heard(oddball, way, tmp_path):
    raw, prefix = opened(way, oddball.folder, tmp_path), "Comment/" * (way == "vhdr")
    epochs = mne.Epochs(raw, event_id=[prefix + "standard", prefix + "target"])
    heard = tone_onsets(oddball.audio()[1][:, 0]) + 0.06
    assert (len(epochs.events), len(epochs["target"].events)) == (40, 5)
    assert np.abs(epochs.events[:, :1] / 250 - heard).min(axis=1).max() < 0.004
    labels = list(raw.annotations.description)
    assert raw.annotations.onset[labels.index(prefix + "mark/first dose")] == 20
    assert labels.count(prefix + "phase/stimuli") == 5
    assert raw.info["meas_date"] == datetime.fromisoformat(oddball.summary["run"]["started"])
    assert np.allclose(raw.get_data("Cz", stop=5000)[0] * 1e6, oddball.signal("eeg")[1][:5000, 2], atol=0.02)


def test_a_data_set_grows_is_valid_and_holds_no_local_path(oddball, tmp_path):
    root = tmp_path / "set"
    lazo("export", oddball.folder, root, "--events=score")
    (root / "participants.tsv").write_text("participant_id\tage\nsub-P1\t40")
    before = {path: path.read_bytes() for path in root.rglob("*_run-1_*")}
    assert "already" in lazo("export", oddball.folder, root, "--participant=P2", status=2).stderr
    other = run("oddball-assess", tmp_path / "other", "--duration=20s").folder
    assert "--participant" in lazo("export", other, root, status=2).stderr
    assert "no BIDS data set" in lazo("export", other, tmp_path, "--participant=P1", status=2).stderr
    assert "letters and digits" in lazo("export", other, root, "--participant=../x", status=2).stderr
    assert "run-2" in lazo("export", other, root, "--participant=P1").stdout
    lazo("export", run("record", tmp_path / "rest", "--duration=5s").folder, root, "--participant=P2")
    assert before == {path: path.read_bytes() for path in before}
    assert (root / "participants.tsv").read_text() == "participant_id\tage\nsub-P1\t40\nsub-P2\tn/a\n"
    assert "\tscore:" in next(root.rglob("*run-1_events.tsv")).read_text()
    assert not any(bytes(tmp_path.parent) in path.read_bytes() for path in root.rglob("*.*"))
    command = ["bids-validator-deno", root, "--json"]
    issues = json.loads(subprocess.run(command, capture_output=True, text=True, check=False).stdout)["issues"]
    assert [one for one in issues["issues"] if one["severity"] == "error"] == []


def made_up_raw():
    rng = np.random.default_rng(1)
    data, starts = rng.normal(0, 5e-6, (6, 250 * 170)), np.arange(200) * 200 + 1500
    data[3], data[5] = 0, 0
    for number, start in enumerate(starts):
        data[5, start : start + 5] = 2 if number % 8 == 3 else 1
        data[:3, start + 50 : start + 100] += 8e-6 * np.hanning(50) * (number % 8 == 3)
    info = mne.create_info(["Fz", "Cz", "Pz", "Oz", "left", "STI 014"], 250, ["eeg"] * 4 + ["eog", "stim"])
    raw = mne.io.RawArray(data, info).set_meas_date(datetime(2020, 2, 3, 4, 5, 6, tzinfo=UTC))
    return raw.set_annotations(mne.Annotations([3, 167], [1, 0], ["BAD_cough", "eyes, open"])).crop(2), starts - 500


@pytest.mark.parametrize("way", ["read", "bids"])
def test_a_raw_goes_through_a_run_and_comes_back(tmp_path, way):
    raw, starts = made_up_raw()
    raw.info["bads"] = ["Fz"]
    done = package.run("oddball-assess", raw, settings={"channels": "all"}, out=tmp_path / "run")
    assert done.summary["verdict"] == "response" and not done.streams["eeg/raw"].good[250:500, :3].any()
    back = opened(way, done.folder, tmp_path)
    assert back.get_channel_types() == raw.get_channel_types() and back.info["bads"] == ["Fz", "Oz"]
    assert back.info["meas_date"] == datetime(2020, 2, 3, 4, 5, 8, tzinfo=UTC)
    assert np.allclose(back.get_data(range(5), start=500), raw.get_data(range(5), start=500), rtol=1e-6, atol=0)
    assert mne.Epochs(back, event_id=["standard", "target"]).events[:, 0].tolist() == starts.tolist()
    rest = {(one["description"], one["onset"], one["duration"]) for one in back.annotations}
    assert {one for one in rest if one[0] not in ("standard", "target")} == {
        ("BAD_ACQ_SKIP", 1, 1),
        ("eyes, open", 165, 0),
    }


def test_a_refusal_is_an_exception_with_its_words(tmp_path):
    with pytest.raises(package.LazoError, match="Cq"):
        package.run("oddball-assess", settings={"channels": ["Cq"]}, out=tmp_path / "run")


def test_the_wheel_works_outside_the_checkout(tmp_path, isolated):
    def python(*arguments, program=sys.executable, **environment):
        environment = {key: os.environ[key] for key in ["HOME"]} | {"PATH": "/usr/bin:/bin"} | environment
        subprocess.run([program, *arguments], cwd=tmp_path, env=environment, check=True, timeout=200)

    build = ["wheel", "--no-deps", "--no-build-isolation", "--no-index", ROOT / "plugins/python"]
    python("-m", "pip", *build, LAZO_BIN=str(BINARY))
    python("-m", "venv", "--without-pip", "new")
    python("-m", "pip", "--python", "new/bin/python", "install", "--no-deps", "--no-index", *tmp_path.glob("*.whl"))
    python("demo", "--duration=1s", "--audio=none", program="new/bin/lazo", PYTHONPATH=np.__path__[0] + "/..")
    made_up_raw()[0].save(tmp_path / "a_raw.fif")
    script = (
        "import lazo, mne; run = lazo.run('oddball-assess', mne.io.read_raw('a_raw.fif'), settings={'channels': 'all'})"
    )
    script += "; assert run.summary['verdict'] == 'response' and '/new/' in lazo.__file__"
    # The tests have no network, so NumPy and MNE are lent.
    python("-c", script, program="new/bin/python", PYTHONPATH=np.__path__[0] + "/..")
