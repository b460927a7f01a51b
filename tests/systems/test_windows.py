"""What is particular to Windows."""

import json
import re
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path
from typing import Any
from urllib.request import urlopen

import numpy as np
import pytest
from live import Live, SoundServer, cyton, process, sounding
from rhythms import pitches, write_csv
from support import ROOT, Run
from systems import TARGET, System

SOURCES = Path(__file__).parent / "windows"
EXAMPLE = ROOT / "plugins/examples/c"
PLUGIN = ["-shared", f"-I{ROOT}/engine/sdk/include", EXAMPLE / "plugin.c"]
DRIVE = TARGET / "wine/drive_c"
QUIET = ["--audio", "none", "--no-console"]


def test_it_needs_no_library_of_the_compiler_and_unpacks_its_plugins_for_the_user(system: System) -> None:
    shutil.rmtree(next(DRIVE.glob("users/*/AppData/Local")) / "lazo", ignore_errors=True)
    system.lazo("doctor")
    plugins = list(DRIVE.glob("users/*/AppData/Local/lazo/*.dll"))
    headers = subprocess.check_output(
        ["x86_64-w64-mingw32-objdump", "-p", str(system.command[-1]), *plugins], text=True
    )
    needed = re.findall(r"DLL Name: (\S+)", headers)
    assert len(plugins) == 4 and needed and [name for name in needed if name.startswith("lib")] == []


def test_a_plugin_in_the_users_folder_finds_the_library_beside_it(system: System, tmp_path: Path) -> None:
    folder = next(DRIVE.glob("users/*/AppData/Roaming")) / "lazo/plugins"
    folder.mkdir(parents=True, exist_ok=True)
    try:
        vendor = system.compile(folder / "vendor.dll", "-shared", SOURCES / "vendor.c")
        system.compile(folder / "mine.dll", *PLUGIN, "-Wl,-u,vendor_version", vendor)
        shutil.copy(EXAMPLE / "try.yaml", tmp_path)
        assert system.run("try.yaml", tmp_path / "run", "--duration", "5s").summary["crossings"] > 0
    finally:
        shutil.rmtree(folder)


def test_paths_have_drives_backslashes_spaces_and_accents(system: System, tmp_path: Path) -> None:
    folder = tmp_path / "Sesión 1"
    folder.mkdir()
    write_csv(folder / "señal.csv", 250, O1=20 * np.sin(2 * np.pi * 10 * np.arange(1000) / 250))
    there = "Z:" + str(folder).replace("/", "\\")
    flags = ["--fast", "--input", rf"{there}\señal.csv", "--set", "channels=O1", "--participant", "01", "--save-audio"]
    system.lazo("run", "alpha-feedback", *flags, "--out", rf"{there}\run")
    assert Run(folder / "run").signal("peak_hz")[1][-1] == pytest.approx(10, abs=0.1)
    system.lazo("replay", rf"{there}\run", "--verify")
    system.lazo("convert", rf"{there}\señal.csv", rf"{there}\copy.edf")
    system.lazo("export", rf"{there}\run", rf"{there}\bids")
    assert (folder / "copy.edf").exists() and list(folder.glob("bids/sub-01/**/*_eeg.json"))
    assert [table for table in folder.glob("bids/**/*.tsv") if "\\" in table.read_text()] == []


def test_a_cyton_is_read_from_a_com_port(system: System, tmp_path: Path) -> None:
    link = DRIVE.parent / "dosdevices/com77"
    with cyton("--sine", "11Hz") as (port, _):
        link.unlink(missing_ok=True)
        link.symlink_to(port)
        with system.live(
            "alpha-feedback", tmp_path / "run", "--input", "cyton:COM77", "--duration", "4s", *QUIET
        ) as running:
            assert running.result().signal("peak_hz")[1][-1] == pytest.approx(11, abs=0.1)


def test_spi_and_gpio_say_that_they_need_linux(system: System, tmp_path: Path) -> None:
    (tmp_path / "gpio.yaml").write_text(
        "lazo: 1\nnodes:\n  eeg: {type: input}\n  pin: {type: gpio-out, in: eeg.markers, lines: [17], send: {any: 1}}\n"
    )
    for graph, status in [(["record", "--input", "ads1299:/dev/spidev0.0"], 2), (["gpio.yaml"], 1)]:
        assert (
            "only on Linux"
            in system.lazo("run", *graph, "--duration", "1s", *QUIET, status=status, cwd=tmp_path).stderr
        )


def test_stamps_are_on_the_clock_of_liblsl_for_windows(system: System, tmp_path: Path) -> None:
    library = shutil.copy(TARGET / "pylsl-windows/pylsl/lib/lsl.dll", tmp_path)
    listener = system.compile(tmp_path / "listen.exe", SOURCES / "listen.c", library)
    graph = "nodes:\n  eeg: {type: input, channels: O1}\n  relay: {type: lsl-out, in: eeg}\n"
    with system.live(graph, tmp_path / "run", *QUIET) as running:
        host, age = subprocess.check_output(["wine", listener], env=system.env, text=True, timeout=120).split()
        running.stop()
    assert host == socket.gethostname() and 0 <= float(age) < 0.05


def test_closing_the_window_ends_the_run_in_good_order(system: System, tmp_path: Path) -> None:
    closer = system.compile(tmp_path / "closer.dll", *PLUGIN, SOURCES / "closer.c")
    recording = tmp_path / "run/recording.xdf"
    with system.live("alpha-feedback", tmp_path / "run", "--plugin", closer.name, "--audio", "none") as running:
        running.wait_until(lambda: recording.exists() and recording.stat().st_size > 30_000, "the recording")
        (tmp_path / "close").touch()
        assert running.result().summary["run"]["status"] == "stopped"
    assert "bit for bit" in system.lazo("replay", "run", "--verify", cwd=tmp_path).stdout


def test_the_beat_is_heard_through_wasapi(system: System, tmp_path: Path) -> None:
    write_csv(tmp_path / "sine.csv", 250, O1=20 * np.sin(2 * np.pi * 10 * np.arange(2000) / 250))
    with tempfile.TemporaryDirectory() as folder, (server := SoundServer(Path(folder))).running():
        flags = ["--input", "sine.csv", "--set", "channels=O1", "--no-console"]
        with system.live(
            "alpha-feedback", tmp_path / "run", *flags, PULSE_SERVER=server.env["PULSE_SERVER"]
        ) as running:
            running.result()
        heard = sounding(server.heard())
    for ear, hertz in zip(heard.T, [450, 440], strict=True):
        assert np.median(pitches(ear[len(ear) // 2 :])) == pytest.approx(hertz, abs=1)


def test_the_console_starts_a_run_and_stops_it(system: System, tmp_path: Path) -> None:
    def ask(route: str, **body: str) -> Any:
        text = urlopen(address + route, json.dumps(body).encode() if body else None).read()
        return text and json.loads(text)

    log, options = tmp_path / "console.log", {"cwd": tmp_path, "env": system.env, "stdin": subprocess.DEVNULL}
    with log.open("w") as file, process(*system.command, "console", stdout=file, stderr=file, **options) as child:
        console = Live(child, tmp_path, log)
        console.wait_until(lambda: "Open that address" in log.read_text(), "the console")
        address = log.read_text().split("console: ")[1].split()[0]
        ask("start", protocol="alpha-feedback", input="sim", audio="none", participant="P01")
        console.wait_until(lambda: ask("state")["live"], "the run's own console")
        ask("run/action", action="start")
        console.wait_until(lambda: ask("run/update")["now"] > 1, "the run")
        child.send_signal(signal.SIGINT)
        console.result()
    (folder,) = tmp_path.glob("runs/*")
    assert Run(folder).summary["run"]["status"] == "stopped"
