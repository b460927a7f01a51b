"""What is particular to 64-bit ARM."""

import re
import subprocess
import sys
from pathlib import Path

from live import cyton
from systems import System


def test_the_filters_use_fused_neon_instructions(system: System) -> None:
    code = subprocess.check_output(["aarch64-linux-gnu-objdump", "-d", str(system.command[-1])], text=True)
    assert len(re.findall(r"\bfmla\s+v\d+\.2d, v\d+\.2d, v\d+\.2d", code)) > 100


def test_a_cyton_is_read_from_a_serial_port(system: System, tmp_path: Path) -> None:
    with cyton("--sine", "11Hz") as (port, _):
        flags = ["--input", f"cyton:{port}", "--duration", "4s", "--audio", "none"]
        with system.live("alpha-feedback", tmp_path / "run", *flags) as running:
            assert abs(running.result().signal("peak_hz")[1][-1] - 11) < 0.1


def test_a_node_in_python_runs(system: System, tmp_path: Path) -> None:
    system.lazo("plugin", "new", "mine", "--language", "python", cwd=tmp_path)
    flags = ["--plugin", "mine/mine.py", "--duration", "2s"]
    done = system.run("mine/try.yaml", tmp_path / "run", *flags, env=system.env | {"LAZO_PYTHON": sys.executable})
    assert len(done.streams["mine"]["time_stamps"]) > 0
