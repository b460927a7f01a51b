"""Every build is held to what each release gave and offered."""

import json
import shutil
import tomllib
from fnmatch import fnmatchcase

import numpy as np
import pytest
from releases import results, run_case, surface
from support import BINARY, ROOT, Run, lazo, run

RECORDS = sorted((ROOT / "tests/fixtures").glob("release-*"))
FIRST = RECORDS[0]


def kept(pattern):
    return pytest.mark.parametrize(
        ("record", "graph"),
        [(record, path.stem) for record in RECORDS for path in sorted(record.glob(pattern))],
        ids=lambda value: getattr(value, "name", value),
    )


def changed(record, what):
    return tomllib.loads((record / "changes.toml").read_text()).get(what, [])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("seeded")


def is_same(now, then):
    """Processors with other vector instructions round differently."""
    numbers = then if isinstance(then, list) else [then]
    return now == (pytest.approx(then, rel=1e-6, abs=1e-6) if any(isinstance(n, float) for n in numbers) else then)


def unexplained(record, graph, now, then):
    changes = [change for change in changed(record, "change") if fnmatchcase(graph, change["graphs"])]
    allowed = [key for change in changes for key in change["results"]]
    keys = [key for key in then if key not in now or not is_same(now[key], then[key])]
    keys = [key for key in keys if not any(fnmatchcase(key, pattern) for pattern in allowed)]
    return {key: (then[key], now.get(key, "is gone")) for key in keys}


def test_every_name_that_was_offered_still_is(folder):
    now = set(surface(folder))
    for record in RECORDS:
        then = (record / "surface.txt").read_text()
        for default in changed(record, "default"):
            then = then.replace(default["was"] + "\n", default["is"] + "\n")
        assert sorted(set(then.splitlines()) - now) == [], record.name


@kept("results/*.json")
def test_a_seeded_run_gives_the_same_results(folder, record, graph):
    then = json.loads((record / f"results/{graph}.json").read_text())
    assert unexplained(record, graph, results(run_case(graph, folder)), then) == {}


@kept("runs/*")
def test_a_stored_run_and_its_graph_give_the_same_streams(tmp_path, record, graph):
    stored = Run(shutil.copytree(record / "runs" / graph, tmp_path / "stored"))
    lazo("replay", stored.folder, "--out", tmp_path / "replayed")
    seed, seconds = (stored.summary["run"][key] for key in ["seed", "seconds"])
    again = run(stored.folder / "graph.yaml", tmp_path / "again", "--seed", seed, "--duration", f"{seconds}s")
    then = {key: value for key, value in results(stored).items() if key.startswith("streams.")}
    assert then
    for done in [Run(tmp_path / "replayed"), again]:
        assert unexplained(record, graph, results(done), then) == {}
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
    done = lazo("replay", FIRST / "corrected", "--verify", status=1)
    assert "earlier release" in done.stderr and "took channels that are not EEG for electrodes" in done.stderr
    edited = shutil.copytree(FIRST / "runs/alpha-feedback", tmp_path / "edited") / "graph.yaml"
    edited.write_text(edited.read_text().replace("default: alpha-broad", "default: theta-broad"))
    assert "earlier release" not in lazo("replay", edited.parent, "--verify", status=1).stderr
