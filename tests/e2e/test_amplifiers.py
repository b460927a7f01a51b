"""The drivers in live runs, on the emulators. Long scenarios run on a virtual clock in plugins/ads1299."""

import subprocess
import time

import numpy as np
import pytest
from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
from live import cyton
from support import BINARY, Run, lazo, run

LIVE = ["--audio", "none", "--no-console", "--no-report"]


def record(folder, source, seconds, settings="{}", status=0):
    path = folder / "graph.yaml"
    path.write_text(f"lazo: 1\nnodes:\n  eeg: {{type: input, {source.split(':')[0]}: {settings}}}\nrecord: [eeg]\n")
    return run(path, folder / "run", "--input", source, "--duration", f"{seconds}s", *LIVE, fast=False, status=status)


def brainflow(port, board, frames):
    """Microvolts, as frames by channels."""
    parameters = BrainFlowInputParams()
    parameters.serial_port = port
    BoardShim.disable_board_logger()
    client = BoardShim(board, parameters)
    client.prepare_session()
    try:
        client.start_stream()
        deadline = time.monotonic() + 60
        while client.get_board_data_count() < frames and time.monotonic() < deadline:
            time.sleep(0.05)
        return client.get_board_data()[BoardShim.get_eeg_channels(board), :frames].T
    finally:
        client.release_session()


@pytest.mark.parametrize("daisy", [False, True])
def test_brainflow_reads_the_same_microvolts(tmp_path, daisy):
    with cyton("--offset", "-30mV", *["--daisy"] * daisy) as (port, _):
        _, ours = record(tmp_path, f"cyton:{port}", 1.2, f"{{daisy: {str(daisy).lower()}}}").signal("eeg")
        # BrainFlow keeps the Daisy's first packet, which is invalid.
        theirs = brainflow(port, BoardIds.CYTON_DAISY_BOARD if daisy else BoardIds.CYTON_BOARD, len(ours) + daisy)
    assert ours.shape == ((150, 16) if daisy else (300, 8))
    assert np.abs(ours - theirs[int(daisy) :]).max() < 1e-6
    assert abs(ours.mean() - 30_000) < 10 and ours.std(axis=0).min() > 5


def test_alpha_feedback_runs_unchanged_on_a_board_left_streaming(tmp_path):
    with cyton("--streaming", "--sine", "11Hz", "--garbage", "1s", "--lose", "1.5s:3") as (port, _):
        done = run(
            "alpha-feedback", tmp_path / "run", "--input", f"cyton:{port}", "--duration", "4s", *LIVE, fast=False
        )
    assert done.signal("envelope")[1][-100:].mean() == pytest.approx(100, rel=0.1)
    assert done.signal("peak_hz")[1][-1] == pytest.approx(11, abs=0.1)
    source = done.summary["nodes"]["eeg/raw"]
    assert (source["gaps"], source["lost_frames"], source["firmware"]) == (1, 3, "v3.1.2")
    assert "reference minus electrode" in done.stderr
    assert done.summary["run"]["timing"]["allocations"] == 0
    lazo("replay", done.folder, "--verify")


def test_an_unplugged_dongle_ends_the_run_and_keeps_its_data(tmp_path):
    path = tmp_path / "graph.yaml"
    path.write_text("lazo: 1\nnodes:\n  eeg: {type: input}\nrecord: [eeg]\n")
    with cyton("--lose", "0.5s:1") as (port, emulator):
        command = [
            BINARY,
            "run",
            path,
            "--input",
            f"cyton:{port}",
            "--out",
            tmp_path / "run",
            "--duration",
            "60s",
            *LIVE,
        ]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as running:
            assert any("lost 1 frame" in line for line in running.stderr)
            emulator.terminate()
            assert "was the dongle unplugged?" in running.stderr.read()
    assert running.returncode == 1
    assert len(Run(tmp_path / "run").signal("eeg")[0]) >= 125


def test_a_missing_board_is_explained_and_check_needs_none(tmp_path):
    absent = tmp_path / "absent"
    assert "reference minus electrode" in lazo("check", "alpha-feedback", "--input", f"cyton:{absent}").stdout
    spi = ["check", "alpha-feedback", "--input", f"ads1299:{absent}"]
    assert "drdy-line" in lazo(*spi, status=2).stderr
    lazo(*spi, "--set", "eeg.ads1299.drdy-line=26")
    assert "`lazo devices` lists" in record(tmp_path, f"cyton:{absent}", 1, status=2).stderr
    assert "cannot be used as an SPI device" in record(tmp_path, f"ads1299:{absent}", 1, "{drdy-line: 26}", 2).stderr
    with cyton("--switched-off", "--link", tmp_path / "port") as (port, _):
        assert "cannot reach the board" in record(tmp_path, f"cyton:{port}", 1, status=1).stderr
    assert not (tmp_path / "port").is_symlink()
    assert "--drift" in lazo("emulate", "cyton", "--drift", "9%", status=2).stderr


def test_the_brainstem_graph_finds_wave_v_live_at_16_khz(tmp_path):
    model = ["--input", "ads1299:model", "--set", "eeg.ads1299.model={pulses: 40Hz, evoked: 3uV}"]
    done = run(
        "abr-variance", tmp_path / "run", *model, "--set", "onsets=markers", "--duration", "5s", *LIVE, fast=False
    )
    times, values = done.signal("eeg/raw")
    assert values.shape == (80_000, 8)
    onsets = np.array([event["time"] for event in done.events("eeg/raw.markers")])
    assert np.allclose(onsets, np.arange(1, 200) / 40)
    average = np.mean([values[round(onset * 16_000) :][:160, 0] for onset in onsets], axis=0)
    # Wave V is at 5.6 ms, and the decimator adds 1.5 frames.
    assert times[average.argmax()] == pytest.approx(0.0056 + 1.5 / 16_000, abs=0.0002)
    assert done.summary["verdict"] == "response"


def test_the_brainstem_graph_refuses_a_cyton(tmp_path):
    refusal = lazo("check", "abr-variance", "--input", f"cyton:{tmp_path}/absent", status=2).stderr
    assert "250 Hz" in refusal and "under a millisecond" in refusal
