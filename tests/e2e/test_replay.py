"""A live run of each protocol replays bit for bit. They run side by side, so threads meet at odd moments."""

import re
import shlex
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import ROOT, Run, lazo, run

ACTIONS = "--at 2s:pause --at 2.5s:resume --at 4s:mark:dose --at 5s:set:ears.volume=-3dB"
RUNS = {
    "alpha-regimen": f"--set baseline=1s --set segment=2s --set pause=4s --set segments=1 --duration 28s {ACTIONS}",
    "oddball-assess": f"--set blocks=12 --set interval=200ms {ACTIONS}",
    "attention-train": f"--set periods=200ms --set trial=2s --set trials=4 --set extra-rounds=0 {ACTIONS}",
    "attention-ask": f"--set trial=4s --at '3s:question:Are you warm?' --at 28s:stop {ACTIONS}",
    "abr-variance": f"--set sweeps=300 --set mean=50 {ACTIONS}",
    "eog-offset": "--set front-end=simulated --duration 15s --at 4s:mark:dose",
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")

    def live(graph):
        flags = shlex.split(RUNS[graph])
        if graph == "attention-ask":
            trained = run("attention-train", folder / "trained", "--seed", 1, "--set", "periods=200ms", "--no-report")
            flags += ["--set", f"model={trained.folder}"]
        return run(graph, folder / graph, "--audio", "none", "--seed", 2, *flags, fast=False)

    with ThreadPoolExecutor(len(RUNS)) as pool:
        done = dict(zip(RUNS, pool.map(live, RUNS), strict=True))
    # The run folder has a copy of its own.
    (folder / "trained/model.json").unlink()
    return done


@pytest.mark.parametrize("graph", RUNS)
def test_a_live_run_verifies_and_allocates_nothing(runs, graph):
    described = runs[graph].summary["run"]
    assert described["timing"]["allocations"] == 0
    assert "mark" in [action["action"] for action in described["actions"]]
    assert "bit for bit" in lazo("replay", runs[graph].folder, "--verify").stdout


@pytest.mark.parametrize(("graph", "node"), [("oddball-assess", "score"), ("attention-train", "train")])
def test_training_entered_the_live_run_and_gives_the_same_result_again(runs, graph, node, tmp_path):
    assert runs[graph].events(f"{node}/ready")
    lazo("replay", runs[graph].folder, "--out", tmp_path)
    again = Run(tmp_path).summary
    assert (again["p_value"], again["verdict"]) == (runs[graph].summary["p_value"], runs[graph].summary["verdict"])


def with_factor(folder, factor):
    """The stored graph, changed so that its last stream differs by this factor."""
    graph = folder / "graph.yaml"
    text, count = re.subn(r"factor: [\d.]+", f"factor: {factor!r}", graph.read_text())
    assert count == 1
    graph.write_text(text)
    return folder


def test_on_the_same_system_a_difference_in_the_last_bit_fails(tmp_path):
    done = run(ROOT / "tests/fixtures/other-system/graph.yaml", tmp_path, "--duration", "1s", "--seed", 1)
    assert "bit for bit" in lazo("replay", done.folder, "--verify").stdout
    assert "every bit must agree" in lazo("replay", with_factor(tmp_path, 1 + 2**-52), "--verify", status=1).stderr


def test_a_run_from_another_system_may_differ_by_rounding_alone(tmp_path):
    """The stored run was made by the build for Windows."""
    folder = shutil.copytree(ROOT / "tests/fixtures/other-system", tmp_path / "run")
    assert "verified" in lazo("replay", folder, "--verify").stdout
    assert "to within rounding" in lazo("replay", with_factor(folder, 1 + 1e-10), "--verify").stdout
    assert "`scaled` differs" in lazo("replay", with_factor(folder, 1 + 1e-8), "--verify", status=1).stderr


def test_one_changed_bit_in_a_run_from_another_system_fails(tmp_path):
    stored = Run(shutil.copytree(ROOT / "tests/fixtures/other-system", tmp_path / "run"))
    value, path = stored.signal("scaled")[1][100, 0], stored.folder / "recording.xdf"
    path.write_bytes(path.read_bytes().replace(value.tobytes(), np.nextafter(value, 0).tobytes()))
    assert "was changed after it was written" in lazo("replay", stored.folder, "--verify", status=1).stderr
