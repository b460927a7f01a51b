"""The authors' kit and the loader, with real shared libraries. The guide itself runs in test_docs.py."""

import os
import shutil
import socket
import struct
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from live import live, sleep_until
from support import ROOT, lazo, run

BUILT = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "debug"
FIXTURES = ROOT / "tests/fixtures"


def compile_c(source, library, *flags):
    subprocess.run(["cc", "-shared", "-fPIC", "-pthread", *flags, "-o", library, source], check=True)
    return library


def faulty(folder, *defines):
    counting = ["-DCOUNT_ALLOCATIONS", "-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free"]
    headers = [f"-I{ROOT}/engine/sdk/include", f"-I{ROOT}/plugins/examples/c"]
    return compile_c(FIXTURES / "faulty.c", folder / "faulty.so", *counting, *headers, *(f"-D{d}" for d in defines))


def graph(folder, nodes, record="[eeg]"):
    path = folder / "graph.yaml"
    path.write_text(f"lazo: 1\nnodes:\n  eeg: {{type: input}}\n  {nodes}\nrecord: {record}\n")
    return path


def test_a_plugin_built_against_the_first_header_still_runs(tmp_path):
    library = compile_c(FIXTURES / "abi-1/plugin.c", tmp_path / "frozen.so")
    scale = "scale: {type: frozen-scale, in: {in: eeg, cues: eeg.markers}, factor: -2}"
    path = graph(tmp_path, scale, "[scale, scale.echo]")
    flags = ["--plugin", library, "--input", "ramp:Oz"]
    done = run(path, tmp_path / "run", *flags, "--at", "0.5s:set:scale.factor=3")
    times, values = done.signal("scale")
    frames = np.arange(75)  # The echo ends the run half a second after 0.25 s.
    assert np.allclose(times, frames / 100)
    assert np.array_equal(values[:, 0], frames * np.where(frames < 50, -2, 3))
    (tick,) = done.events("eeg/raw.markers")
    assert (tick["label"], tick["text"], tick["fields"]) == ("tick", "señal", {"size": 1.5})
    assert tick["time"] == pytest.approx(0.249)
    assert len(done.streams["scale.echo"]["time_stamps"]) == 1
    assert done.summary["nodes"]["eeg/raw"] == {"polled": 1, "last_cycles": 1, "has_folder": 1}
    assert all(f"a frozen {line}" in done.stderr for line in ("line", "warning from the host", "warning from a cycle"))
    plan = lazo("check", path, *flags).stdout
    assert "a frozen note" in plan and "30 ms" in plan and "Oz" in plan
    refusal = lazo("check", path, *flags, "--set", "scale.factor=0", status=2).stderr
    assert "zero leaves nothing" in refusal and "take another factor" in refusal
    assert "FAILED" not in lazo("plugin", "check", library).stdout


def test_a_plugins_devices_are_listed(tmp_path, isolated):
    library = compile_c(FIXTURES / "abi-1/plugin.c", tmp_path / "frozen.so")
    assert "a frozen device" in lazo("devices", "--plugin", library).stdout


def test_a_new_c_project_builds_alone_and_finds_the_crossings_that_numpy_does(tmp_path):
    lazo("plugin", "new", "up-swing", "--language", "c", cwd=tmp_path)
    project = tmp_path / "up-swing"
    assert not any(str(ROOT) in path.read_text() for path in project.rglob("*") if path.is_file())
    subprocess.run(["make", "CFLAGS=-O2 -Wall -Wextra -Werror"], cwd=project, check=True, capture_output=True)
    report = lazo("plugin", "check", "libup_swing.so", cwd=project).stdout
    assert report.count("  ok ") == 7, report
    done = run("try.yaml", tmp_path / "run", "--plugin", "libup_swing.so", "--duration", "10s", cwd=project)
    times, alpha = done.signal("alpha")
    expected = times[1:][(alpha[:-1, 0] < 5) & (alpha[1:, 0] >= 5)]
    assert done.summary["crossings"] == len(expected) > 10
    assert np.allclose([event["time"] for event in done.events("mine")], expected)


def test_the_rust_example_passes_and_is_found_in_three_ways(tmp_path):
    library = BUILT / "libexample_rms.so"
    assert lazo("plugin", "check", library).stdout.count("  ok ") == 7
    (tmp_path / "lazo/plugins").mkdir(parents=True)
    shutil.copy(library, tmp_path / "lazo/plugins")
    assert "example-rms" not in lazo("nodes").stdout
    assert "example-rms" in lazo("nodes", "--plugin", library).stdout
    for variable, folder in [("LAZO_PLUGINS", tmp_path / "lazo/plugins"), ("XDG_DATA_HOME", tmp_path)]:
        assert "example-rms" in lazo("nodes", env={**os.environ, variable: str(folder)}).stdout
    slip = graph(tmp_path, "mine: {type: example-rms, in: eeg, windw: 1s}")
    refusal = lazo("check", slip, "--plugin", library, status=2).stderr
    assert "did you mean `window`" in refusal and "graph.yaml:4" in refusal


@pytest.mark.parametrize(
    "define, message",
    [
        ("ABI=2", "was built for ABI version 2, and this Lazo has version 1"),
        ("ENTRY=other_name", "lacks the symbol `lazo_plugin_entry`"),
        ("PROCESS=NULL", "has no `process`"),
        ('NAME="input"', "defines the node type `input`, which Lazo already has"),
        ("SAMPLE=({ double missing_function(void); missing_function(); })", "undefined symbol: missing_function"),
    ],
)
def test_a_library_that_cannot_serve_is_refused_with_the_reason(tmp_path, define, message):
    library = faulty(tmp_path, define)
    refusal = lazo("nodes", "--plugin", library, status=2).stderr
    assert message in refusal and "faulty.so" in refusal


def test_a_file_that_is_no_library_is_refused(tmp_path):
    (tmp_path / "notes.so").write_text("not a library\n" * 20)
    assert "notes.so cannot be loaded" in lazo("plugin", "check", tmp_path / "notes.so", status=2).stderr
    assert "absent.so cannot be opened" in lazo("plugin", "check", tmp_path / "absent.so", status=2).stderr


@pytest.mark.parametrize(
    "define, test",
    [
        ("ALLOCATES", "allocation"),
        ("NEEDS_FRAMES", "empty input"),
        ("SAMPLE=in->samples[at] / in->samples[at]", "empty input"),
        ("SAMPLE=shared_by_all_nodes++", "reset"),
        ("SAMPLE=in->samples[at] - in->samples[0]", "block size"),
        ('NAME="input"', "description"),
    ],
)
def test_the_checker_names_the_fault(tmp_path, define, test):
    report = lazo("plugin", "check", faulty(tmp_path, define), status=1).stdout
    assert next(line for line in report.splitlines() if "FAILED" in line).startswith(f"  FAILED   {test}:")


def test_a_panic_is_an_error_and_the_recording_is_kept(tmp_path):
    flags = ["--plugin", BUILT / "libpanicking.so"]
    path = graph(tmp_path, "mine: {type: panicking, in: eeg}")
    done = run(path, tmp_path / "run", *flags, "--duration", "5s", status=1)
    assert "it panicked: too late" in done.stderr and "lib.rs" in done.stderr and "mine" in done.stderr
    assert done.summary["run"]["status"] == "failed"
    assert done.signal("eeg")[0][-1] > 0.5
    assert "it panicked: too early" in lazo("check", path, *flags, "--set", "mine.after=0s", status=2).stderr
    assert "it panicked: too late" in lazo("plugin", "check", flags[1], status=1).stdout


@pytest.mark.parametrize("name, message", [("My_Node", "cannot name"), ("filter", "is taken"), ("mine", "exists")])
def test_new_refuses_a_bad_name_and_overwrites_nothing(tmp_path, name, message):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/Cargo.toml").write_text("my work")
    assert message in lazo("plugin", "new", name, cwd=tmp_path, status=2).stderr
    assert [path.name for path in tmp_path.rglob("*")] == ["mine", "Cargo.toml"]


@pytest.mark.parametrize(
    "fault, status, words",
    [
        ("host", 0, "still here"),
        ("payload", 1, "it panicked"),
        ("room", 2, "and the limit is"),
        ("delay", 2, "more than a day"),
        ("clock", 1, "does not run forwards"),
    ],
)
def test_safe_rust_cannot_crash_the_engine(tmp_path, fault, status, words):
    path, flags = graph(tmp_path, f"mine: {{type: unruly, fault: {fault}}}"), ["--plugin", BUILT / "libpanicking.so"]
    assert words in run(path, tmp_path / "run", *flags, "--duration", "0.3s", fast=False, status=status).stderr


def test_allocations_while_polling_are_counted(tmp_path):
    path, flags = graph(tmp_path, "mine: {type: unruly, fault: poll}"), ["--plugin", BUILT / "libpanicking.so"]
    assert run(path, tmp_path / "run", *flags, "--duration", "0.1s", fast=False).summary["run"]["timing"]["allocations"]


def test_a_table_that_ends_after_the_required_functions_is_taken(tmp_path):
    source = (FIXTURES / "abi-1/plugin.c").read_text()
    assert "sizeof(lazo_plugin)" in source
    (tmp_path / "short.c").write_text(source.replace("sizeof(lazo_plugin)", "offsetof(lazo_plugin, devices)"))
    library = compile_c(tmp_path / "short.c", tmp_path / "short.so", f"-I{FIXTURES}/abi-1")
    assert "frozen-scale" in lazo("nodes", "--plugin", library).stdout


def test_an_outsiders_amplifier_gets_gaps_markers_and_a_clock(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    flags = ["--plugin", BUILT / "libexample_amplifier.so", "--input", f"example-amplifier:{port}", "--duration", "1s"]
    with live(ROOT / "plugins/examples/amplifier/try.yaml", tmp_path / "run", *flags) as running:
        running.wait_until(lambda: "running" in running.log.read_text(), "the start")
        start = time.monotonic()
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            for frame in [*range(100), *range(103, 260)]:
                sleep_until(start + frame / 250)
                sender.sendto(
                    struct.pack(">BBhh", frame % 256, 7 * (frame == 200), 10 * frame, -10), ("127.0.0.1", port)
                )
        done = running.result()
    assert done.signal("eeg")[1][:, 0] == pytest.approx([*range(100), 99, 99, 99, *range(103, 250)])
    assert [(event["time"], event["label"]) for event in done.events("eeg.markers")] == [(0.8, "7")]
    assert (done.summary["nodes"]["eeg/raw"]["lost_frames"], done.summary["run"]["timing"]["allocations"]) == (3, 0)
