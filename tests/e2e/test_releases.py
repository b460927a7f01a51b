"""Every build is held to what each release gave and offered."""

import json
import shutil
import tomllib
from fnmatch import fnmatchcase

import numpy as np
import pytest
from releases import CASES, results, run_case, surface
from support import BINARY, ROOT, Run, lazo, run

RECORD = ROOT / "tests/fixtures/release-1"
CHANGES, DEFAULTS = (tomllib.loads((RECORD / "changes.toml").read_text())[key] for key in ["change", "default"])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("seeded")


def is_same(now, then):
    """Processors with other vector instructions round differently."""
    numbers = then if isinstance(then, list) else [then]
    return now == (pytest.approx(then, rel=1e-6, abs=1e-6) if any(isinstance(n, float) for n in numbers) else then)


def unexplained(graph, now, then):
    allowed = [key for change in CHANGES if fnmatchcase(graph, change["graphs"]) for key in change["results"]]
    changed = [key for key in then if key not in now or not is_same(now[key], then[key])]
    changed = [key for key in changed if not any(fnmatchcase(key, pattern) for pattern in allowed)]
    return {key: (then[key], now.get(key, "is gone")) for key in changed}


def test_every_name_that_was_offered_still_is(folder):
    then = (RECORD / "surface.txt").read_text()
    for default in DEFAULTS:
        then = then.replace(default["was"] + "\n", default["is"] + "\n")
    assert sorted(set(then.splitlines()) - set(surface(folder))) == []


@pytest.mark.parametrize("graph", CASES)
def test_a_seeded_run_gives_the_same_results(folder, graph):
    then = json.loads((RECORD / f"results/{graph}.json").read_text())
    assert unexplained(graph, results(run_case(graph, folder)), then) == {}


@pytest.mark.parametrize("graph", CASES)
def test_a_stored_run_and_its_graph_give_the_same_streams(tmp_path, graph):
    stored = Run(shutil.copytree(RECORD / "runs" / graph, tmp_path / "stored"))
    lazo("replay", stored.folder, "--out", tmp_path / "replayed")
    seed, seconds = (stored.summary["run"][key] for key in ["seed", "seconds"])
    again = run(stored.folder / "graph.yaml", tmp_path / "again", "--seed", seed, "--duration", f"{seconds}s")
    then = {key: value for key, value in results(stored).items() if key.startswith("streams.")}
    assert then
    for done in [Run(tmp_path / "replayed"), again]:
        assert unexplained(graph, results(done), then) == {}
    lazo("report", stored.folder)


def test_a_rust_plugins_source_still_builds_and_runs(tmp_path):
    library = BINARY.parent / "librelease_1_plugin.so"
    (tmp_path / "graph.yaml").write_text(
        "lazo: 1\nnodes:\n  eeg: {type: input, channels: O1}\n  mine: {type: example-rms, in: eeg}\nrecord: [mine]\n"
    )
    assert lazo("plugin", "check", library).stdout.count("  ok ") == 7
    done = run(tmp_path / "graph.yaml", tmp_path / "run", "--plugin", library, "--duration", "2s")
    assert np.all(done.signal("mine")[1][1:] > 0)


def test_a_replay_says_when_a_corrected_result_is_why_it_differs(tmp_path):
    """That run averaged a trigger line into its reference."""
    done = lazo("replay", RECORD / "corrected", "--verify", status=1)
    assert "earlier release" in done.stderr and "took channels that are not EEG for electrodes" in done.stderr
    edited = shutil.copytree(RECORD / "runs/alpha-feedback", tmp_path / "edited") / "graph.yaml"
    edited.write_text(edited.read_text().replace("default: alpha-broad", "default: theta-broad"))
    assert "earlier release" not in lazo("replay", edited.parent, "--verify", status=1).stderr
