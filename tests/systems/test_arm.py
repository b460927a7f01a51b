"""What is particular to 64-bit ARM. No serial port can be tried, since qemu 7 lacks the call that sets one up."""

import re
import subprocess
import sys
from pathlib import Path

from systems import System


def test_the_filters_use_fused_neon_instructions(system: System) -> None:
    code = subprocess.check_output(["aarch64-linux-gnu-objdump", "-d", str(system.command[-1])], text=True)
    assert len(re.findall(r"\bfmla\s+v\d+\.2d, v\d+\.2d, v\d+\.2d", code)) > 100


def test_a_node_in_python_runs(system: System, tmp_path: Path) -> None:
    system.lazo("plugin", "new", "mine", "--language", "python", cwd=tmp_path)
    flags = ["--plugin", "mine/mine.py", "--duration", "2s"]
    done = system.run("mine/try.yaml", tmp_path / "run", *flags, env=system.env | {"LAZO_PYTHON": sys.executable})
    assert len(done.streams["mine"]["time_stamps"]) > 0
