"""What holds on each other system. The x86-64 Linux binary, which the everyday tests check, gives what is expected."""

import json
import shlex
import shutil
import socket
import struct
import subprocess
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pytest
from live import inlet, outlet, push_in_real_time
from releases import ASKING, REGIMEN, results, training_of
from support import ROOT, Run
from systems import System

# Whole runs, but short ones, since qemu computes some twenty times more slowly.
PROTOCOLS = {
    "alpha-feedback": "--duration 20s",
    "alpha-regimen": REGIMEN,
    "oddball-assess": "--set blocks=12 --set interval=200ms",
    "attention-train": "--set periods=200ms",
    "attention-ask": ASKING,
    "abr-variance": "--set sweeps=300 --set mean=50",
    "eog-offset": "--set front-end=simulated --duration 30s",
}
# Of a result's size, or absolute below 1. Each system simulates its own subject, so the inputs differ by rounding too.
AGREEMENT = 1e-6


def agrees(here: object, there: object) -> bool:
    if isinstance(here, list) and isinstance(there, list):
        return len(here) == len(there) and all(map(agrees, here, there))
    return there == (pytest.approx(here, rel=AGREEMENT, abs=AGREEMENT) if isinstance(here, float) else here)


def seeded(system: System, graph: str, folder: Path) -> Run:
    if not (folder / graph).exists():
        flags = shlex.split(PROTOCOLS[graph])
        if trainer := training_of(graph):
            flags += ["--set", f"model={seeded(system, trainer, folder).folder.name}/model.json"]
        system.run(graph, folder / graph, "--seed", 2 if trainer else 1, *flags)
    return Run(folder / graph)


@pytest.fixture(scope="module")
def folders(tmp_path_factory: pytest.TempPathFactory) -> tuple[Path, Path]:
    return tmp_path_factory.mktemp("here"), tmp_path_factory.mktemp("there")


def test_the_demo_runs_and_all_plugins_load(system: System, tmp_path: Path) -> None:
    assert "console: http://127.0.0.1" in system.lazo("demo", "--duration", "2s", cwd=tmp_path).stderr
    findings = system.lazo("doctor").stdout
    assert findings.count("ok    plugins") == 4 and "ok    speech" in findings


@pytest.mark.parametrize("graph", PROTOCOLS)
def test_a_protocol_gives_the_same_results(
    host: System, system: System, folders: tuple[Path, Path], graph: str
) -> None:
    here, there = results(seeded(host, graph, folders[0])), results(seeded(system, graph, folders[1]))
    assert (folders[1] / graph / "report.html").stat().st_size > 1000
    assert list(there) == list(here)
    assert {key: (here[key], there[key]) for key in here if not agrees(here[key], there[key])} == {}


@pytest.mark.parametrize("graph", PROTOCOLS)
def test_its_run_verifies_on_linux_on_x86_64(
    host: System, system: System, folders: tuple[Path, Path], graph: str
) -> None:
    print(host.lazo("replay", seeded(system, graph, folders[1]).folder, "--verify").stdout)


@pytest.mark.parametrize("graph", ["alpha-feedback", "oddball-assess", "eog-offset"])
def test_a_run_from_linux_on_x86_64_opens(
    host: System, system: System, folders: tuple[Path, Path], tmp_path: Path, graph: str
) -> None:
    shutil.copytree(seeded(host, graph, folders[0]).folder, tmp_path / "run")
    print(system.lazo("replay", "run", "--verify", cwd=tmp_path).stdout)
    (tmp_path / "run/report.html").unlink()
    system.lazo("report", "run", cwd=tmp_path)
    assert (tmp_path / "run/report.html").exists()


def test_a_run_of_another_system_verifies(system: System) -> None:
    system.lazo("replay", "other-system", "--verify", cwd=ROOT / "tests/fixtures")


def test_a_replay_is_exact_at_home_and_catches_a_change_abroad(host: System, system: System, tmp_path: Path) -> None:
    done = system.run("alpha-feedback", tmp_path / "run", "--duration", "4s", "--seed", 1)
    assert "bit for bit" in system.lazo("replay", "run", "--verify", cwd=tmp_path).stdout
    value, path = done.signal("envelope")[1][750, 0], done.folder / "recording.xdf"
    recording = path.read_bytes()
    for changed, error in [(value * (1 + 1e-7), "`envelope` differs at 3 s"), (np.nextafter(value, 0), "was changed")]:
        path.write_bytes(recording.replace(struct.pack("<d", value), struct.pack("<d", changed)))
        assert error in host.lazo("replay", done.folder, "--verify", status=1).stderr


def test_a_new_plugin_in_c_builds_and_runs(system: System, tmp_path: Path) -> None:
    system.lazo("plugin", "new", "my-node", "--language", "c", cwd=tmp_path)
    folder = tmp_path / "my-node"
    subprocess.run(["make", f"CC={system.compiler}"], cwd=folder, check=True)
    (library,) = folder.glob("*my_node.*")
    assert f"--plugin {library.name}" in (folder / "README.md").read_text()
    system.lazo("plugin", "check", library.name, cwd=folder)
    assert system.run("try.yaml", folder / "run", "--plugin", library.name, "--duration", "5s").summary["crossings"] > 0


def test_the_ads1299_model_gives_a_live_run_that_verifies_elsewhere(
    host: System, system: System, tmp_path: Path
) -> None:
    flags = [
        "--input",
        "ads1299:model",
        "--set",
        "eeg.ads1299.model={sine: 11Hz}",
        "--duration",
        "4s",
        "--audio",
        "none",
    ]
    with system.live("alpha-feedback", tmp_path / "run", *flags) as running:
        done = running.result()
    assert done.signal("peak_hz")[1][-1] == pytest.approx(11, abs=0.1)
    assert done.signal("envelope")[1][-100:].mean() == pytest.approx(100, rel=0.1)
    print(host.lazo("replay", done.folder, "--verify").stdout)


def test_a_live_run_takes_a_stream_from_liblsl_serves_its_console_and_ends_at_ctrl_c(
    system: System, tmp_path: Path
) -> None:
    amplifier, values = (
        outlet("amp", 250, [("O1", "uV"), ("Ö2", "uV")]),
        np.random.default_rng(1).normal(0, 20, (500, 2)),
    )
    graph = "nodes:\n  eeg: {type: input}\n  relay: {type: lsl-out, in: eeg}\nrecord: [eeg]\n"
    with system.live(graph, tmp_path / "run", "--input", "lsl:amp") as running:
        relay = inlet("relay")
        running.wait_until(amplifier.have_consumers, "the inlet")
        push_in_real_time([amplifier], values, 250)
        relayed, _ = relay.pull_chunk(30, 400)
        address = running.log.read_text().split("console: ")[1].split()[0]
        assert b"<script" in urlopen(address).read()
        running.wait_until(lambda: json.load(urlopen(address + "update"))["now"] > 1, "the console's news")
        assert relay.info().hostname() == socket.gethostname()
        done = running.stop()
    assert np.array_equal(relayed, values[:400]) and np.array_equal(done.signal("eeg")[1][:400], values[:400])
    assert done.summary["run"]["status"] == "stopped"
