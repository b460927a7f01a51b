"""Every build is held to what the latest release gave and offered."""

import json
import tomllib
from fnmatch import fnmatchcase

import pytest
from releases import results, run_case, surface
from support import ROOT

RECORD = ROOT / "tests/fixtures/release"
CHANGES = tomllib.loads((RECORD / "changes.toml").read_text()).get("change", [])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("seeded")


def is_same(now, then):
    """Processors with other vector instructions round differently."""
    numbers = then if isinstance(then, list) else [then]
    return now == (pytest.approx(then, rel=1e-6, abs=1e-6) if any(isinstance(n, float) for n in numbers) else then)


def test_every_name_that_was_offered_still_is(folder):
    assert sorted(set((RECORD / "surface.txt").read_text().splitlines()) - set(surface(folder))) == []


@pytest.mark.parametrize("graph", sorted(path.stem for path in RECORD.glob("results/*.json")))
def test_a_seeded_run_gives_the_same_results(folder, graph):
    then, now = json.loads((RECORD / f"results/{graph}.json").read_text()), results(run_case(graph, folder))
    allowed = [key for change in CHANGES if fnmatchcase(graph, change["graphs"]) for key in change["results"]]
    keys = [key for key in then if key not in now or not is_same(now[key], then[key])]
    keys = [key for key in keys if not any(fnmatchcase(key, pattern) for pattern in allowed)]
    assert {key: (then[key], now.get(key, "is gone")) for key in keys} == {}
