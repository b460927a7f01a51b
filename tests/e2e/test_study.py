"""From a study's table to its table of results."""

import fcntl
import io
import json
import os
import signal
import subprocess

import lazo as package
import mne
import numpy as np
import pandas as pd
import pytest
from live import process, wait_for
from support import BINARY, lazo, run

# As Excel saves it in Spain: a title, capitals, semicolons, decimal commas, its own word for false, and empty rows.
HEADING = "Participant;Session;Graph;Seed;Blocks;Interval;Other route;eeg.sim.state;Group (note);;"
STATES = {1: "attentive", 2: "unresponsive"}
ROWS = [f"0{n};{s};Oddball-assess;{n};20;0,8 s;FALSO;{STATES[s]};=g{n % 2};;" for n in range(1, 7) for s in STATES]
SHORT = "lazo: 1\nparams: {factor: 1}\nnodes:\n  eeg: {type: input, channels: Cz}\n"
SHORT += "  big: {type: gain, in: eeg, factor: $factor}\nrecord: [big]\n"
SHORT += "results: {person: eeg.person, peak: eeg.alpha_peak_hz}\n"


def table_of(*folders):
    return pd.read_csv(io.StringIO(lazo("table", *folders).stdout), dtype={"participant": str})


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "plan.csv").write_text("\r\n".join(["Estudio 3;;;", HEADING, *ROWS, ";;;;;", ""]), "utf-8-sig")
    lazo("study", "plan.csv", "--fast", "--no-report", "--out", "runs", cwd=folder)
    return folder


@pytest.fixture
def plan(tmp_path):
    (tmp_path / "short.yaml").write_text(SHORT)

    def write(*lines):
        (tmp_path / "plan.csv").write_text("\n".join(lines) + "\n")
        return ["study", tmp_path / "plan.csv", "--fast", "--no-report", "--out", tmp_path / "out"]

    return write


def test_a_row_gives_what_the_same_command_gives(study, tmp_path):
    options = ["--seed=3", "--set=blocks=20", "--set=interval=800ms", "--no-report"]
    alone = run("oddball-assess", tmp_path / "run", *options).summary
    rows = table_of(study / "runs")
    assert list(rows.columns[:4]) == ["participant", "session", "graph", "status"] and set(rows["status"]) == {"done"}
    assert list(zip(rows["participant"], rows["session"], strict=True)) == [
        (f"0{n}", s) for n in range(1, 7) for s in STATES
    ]
    row, (auc,) = rows.iloc[4], [one for one in alone["nodes"]["score"]["measures"] if one["id"] == "auc"]
    assert (row["blocks"], row["eeg.sim.state"], row["Group"], row["verdict"]) == (
        20,
        "attentive",
        "'=g1",
        alone["verdict"],
    )
    expected = [alone["p_value"], alone["auc"], alone["m"]["hits"], auc["low"], auc["high"]]
    assert list(row[["p_value", "auc", "m.hits", "score.auc_low", "score.auc_high"]]) == pytest.approx(expected)
    assert (row["model"], row["score.block-accuracy_unit"]) == ("model.json", "%")


def test_python_gets_a_data_frame_and_a_grand_average(study):
    rows = package.table(study / "runs", evoked=True)
    assert (rows["participant"][0], rows["Group"][0]) == ("01", "=g1")
    auc = rows.pivot(index="participant", columns="session", values="auc")
    assert auc["1"].mean() > auc["2"].mean()
    first = rows[rows["session"] == "1"]
    target, standard = (mne.grand_average(list(first[f"average.{label}"])) for label in ("target", "standard"))
    _, latency, size = (
        mne.combine_evoked([target, standard], [1, -1]).pick("Pz").get_peak(mode="pos", return_amplitude=True)
    )
    assert 0.25 < latency < 0.5 and 4e-6 < size < 20e-6 and target.nave == 6
    one = rows["average.target"][0]
    drawn = package.read(rows["folder"][0]).summary["nodes"]["average"]["figures"][0]["series"][1]
    assert drawn["name"] == f"target ({one.nave})"
    np.testing.assert_allclose([one.times, one.get_data("Fz", "uV")[0]], [drawn["x"], drawn["y"]], atol=1e-9)


def test_the_study_becomes_a_valid_bids_set(study):
    lazo("export", "runs", "bids", "--reference", "Cz", "--mains", "50Hz", cwd=study)
    assert len(list((study / "bids").glob("sub-0?/ses-?/eeg/*_eeg.vhdr"))) == 12
    checked = subprocess.run(["bids-validator-deno", study / "bids", "--json"], capture_output=True, check=False)
    assert [one for one in json.loads(checked.stdout)["issues"]["issues"] if one["severity"] == "error"] == []


@pytest.mark.parametrize(
    ("column", "cell", "words"),
    [
        ("factor", "much", "row 3, column `factor`"),
        ("big.fcator", "2", "row 3, column `big.fcator`"),
        ("factr", "2", "row 1: unknown column `factr`"),
        ("factor (seald)", "2", "row 1: unknown kind of column"),
        ("input", "absent.edf", "row 3, column `input`"),
        ("seed", "one", "row 3, column `seed`"),
        ("session", "1 b", "row 3, column `session`"),
        ("factor", "${last.nothing}", "row 3, column `factor`: no earlier run of P1 has the result `nothing`"),
        ("factor", "${last.peak * 2}", "row 3, column `factor`"),
    ],
)
def test_a_bad_cell_is_refused_with_its_row_before_anything_runs(plan, tmp_path, column, cell, words):
    command = plan(f"participant,graph,duration,{column}", "P1,short.yaml,1s,", f"P1,short.yaml,2s,{cell}")
    assert words in lazo(*command, status=2).stderr and not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("P2,short.yml,1s", "row 3, column `graph`"),
        ("P2,,1s", "row 3, column `graph`"),
        (",short.yaml,1s", "row 3, column `participant`"),
        ("p1,short.yaml,1s", "`p1` differs from `P1` only in case"),
        ("P2,short.yaml,", "row 3: nothing in this graph ends the run"),
    ],
)
def test_a_bad_row_is_refused(plan, row, words):
    assert words in lazo(*plan("participant,graph,duration", "P1,short.yaml,1s", row), status=2).stderr


def test_it_goes_on_past_a_row_that_fails_and_runs_only_what_is_missing(plan, tmp_path):
    rows = ["participant,graph,duration,seed,factor", "P1,short.yaml,1s,1,", "P1,short.yaml,2s,1,${last.person.x}"]
    assert "row 3 FAILED" in lazo(*plan(*rows, "P2,short.yaml,1s,2,"), status=1).stderr
    before = table_of(tmp_path / "out")
    assert list(before["participant"]) == ["P1", "P2"]
    written = [os.stat(f"{folder}/summary.json").st_mtime_ns for folder in before["folder"]]
    # Rows are known by what they hold, so the table may be sorted and may grow.
    lazo(*plan(rows[0], "P3,short.yaml,1s,3,", "P2,short.yaml,1s,2,", rows[1], rows[1]))
    assert list(table_of(tmp_path / "out")["participant"]) == ["P1", "P1", "P2", "P3"]
    assert [os.stat(f"{folder}/summary.json").st_mtime_ns for folder in before["folder"]] == written
    assert "was made with another `factor`" in lazo(*plan(rows[0], "P2,short.yaml,1s,2,5"), status=2).stderr


@pytest.mark.parametrize("kill", [os.kill, os.killpg])
def test_killing_it_loses_no_finished_run(plan, tmp_path, kill):
    command = plan("participant,graph,duration", *(f"P{n},short.yaml,200s" for n in range(6)))
    with process(BINARY, *command, stderr=subprocess.DEVNULL, start_new_session=True) as child:
        wait_for(lambda: any(tmp_path.glob("out/*/summary.json")), "a finished run")
        kill(child.pid, signal.SIGKILL)
    finished = {path: path.read_bytes() for path in tmp_path.glob("out/*/summary.json")}
    lazo(*command)
    rows = table_of(tmp_path / "out")
    assert list(rows["participant"]) == [f"P{n}" for n in range(6)] and set(rows["seconds"]) == {200}
    assert all(path.read_bytes() == content for path, content in finished.items())


def test_a_cell_takes_a_result_of_the_participants_last_session(plan, tmp_path):
    rows = [f"P{n},{s},short.yaml,1s,{10 * n + s},{'${last.peak - 5}' * (s > 1)}" for s in (1, 2, 10) for n in (1, 2)]
    lazo(*plan("participant,session,graph,duration,eeg.sim.person,factor", *rows))
    found = table_of(tmp_path / "out").set_index(["participant", "session"]).sort_index()
    assert found["peak"].nunique() > 3
    for _, own in found.groupby("participant"):
        assert list(own["factor"]) == pytest.approx([1, *(own["peak"][:2] - 5)])


def test_participant_and_session_choose_a_row_for_one_run(plan, tmp_path):
    plan("participant,session,graph,duration,factor", "P1,1,short.yaml,1s,3", "P1,2,short.yaml,1s,${last.peak}")
    command = ["run", "--study", "plan.csv", "--fast", "--no-report", "--participant"]
    assert "row 2, which has no finished run" in lazo(*command, "P1", "--session=2", cwd=tmp_path, status=2).stderr
    assert "unknown participant `P9`" in lazo(*command, "P9", cwd=tmp_path, status=2).stderr
    for _ in range(2):
        lazo(*command, "P1", cwd=tmp_path)
    rows = table_of(tmp_path / "runs")
    assert list(rows["session"]) == [1, 2] and list(rows["factor"]) == [3, rows["peak"][0]]
    assert "has been run" in lazo(*command, "P1", cwd=tmp_path, status=2).stderr
    assert "2 of them from before" in lazo("study", "plan.csv", "--fast", "--no-report", cwd=tmp_path).stdout


def test_a_killed_run_has_a_row_and_no_results(plan, tmp_path):
    lazo(*plan("participant,graph,duration", "P1,short.yaml,1s", "P2,short.yaml,1s"))
    (tmp_path / "out/sub-P2_short/summary.json").unlink()
    rows = table_of(tmp_path / "out", tmp_path / "out/sub-P1_short")
    assert list(rows["status"]) == ["done", "cut-short"] and list(rows["peak"].isna()) == [False, True]


def test_a_run_that_is_still_going_is_neither_removed_nor_called_cut_short(plan, tmp_path):
    command, folder = plan("participant,graph,duration", "P1,short.yaml,1s"), tmp_path / "out/sub-P1_short"
    lazo(*command)
    (folder / "summary.json").unlink()
    with open(folder / "running.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "sub-P1_short is still going" in lazo(*command, status=2).stderr
        assert list(table_of(tmp_path / "out")["status"]) == ["running"] and (folder / "recording.xdf").exists()
    lazo(*command)
    assert list(table_of(tmp_path / "out")["status"]) == ["done"]


def test_a_script_marks_sets_and_reads_a_live_run(tmp_path):
    (tmp_path / "short.yaml").write_text(SHORT)
    with package.start(tmp_path / "short.yaml", out=tmp_path / "run", seed=1, flags=["--no-console"]) as live:
        wait_for(lambda: live.get("big") and live.get("big").values["Cz"] != 0, "a value")
        seen = live.get("big")
        live.mark('dose: 5 "mg", ñ')
        live.set("big.factor", 0)
        wait_for(lambda: live.get("big").values == {"Cz": 0}, "the new gain")
        with pytest.raises(package.LazoError, match="unknown live setting `big.fcator`"):
            live.set("big.fcator", 0)
        with pytest.raises(package.LazoError, match="unknown recorded stream"):
            live.get("small")
        with pytest.raises(ValueError, match="one line"):
            live.mark("one\nstop")
        done = live.stop()
    big = done.streams["big"]
    assert big.data[round(seen.time * big.rate), 0] == seen.values["Cz"] and done.summary["run"]["status"] == "stopped"
    assert list(done.to_mne().annotations.description) == ['mark/dose: 5 "mg", ñ']
    with pytest.raises(package.LazoError, match="has ended"):
        live.mark("late")
    with pytest.raises(package.LazoError, match="no shipped graph"):
        package.start("nothing")
