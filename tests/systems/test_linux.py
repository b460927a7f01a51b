"""Each way of installing gives a Lazo that runs outside the checkout. LAZO_BIN is what `cargo install` made."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import BINARY, ROOT
from systems import System


def from_a_wheel(folder: Path) -> Path:
    def python(*arguments: object) -> None:
        subprocess.run([sys.executable, "-m", *map(str, arguments)], cwd=folder, check=True)

    python("pip", "wheel", "--no-deps", "--no-build-isolation", "--no-index", ROOT / "plugins/python")
    python("venv", "--without-pip", "new")
    python("pip", "--python", "new/bin/python", "install", "--no-deps", "--no-index", *folder.glob("*.whl"))
    return folder / "new/bin/lazo"


@pytest.mark.parametrize("way", ["cargo", "archive", "wheel"])
def test_the_demo_runs(system: System, tmp_path: Path, way: str) -> None:
    binary = from_a_wheel(tmp_path) if way == "wheel" else BINARY if way == "cargo" else system.command[0]
    # There is no network here, so NumPy is lent.
    installed = System([binary], env={"HOME": str(tmp_path), "PATH": "/usr/bin", "PYTHONPATH": f"{np.__path__[0]}/.."})
    assert "console: http://127.0.0.1" in installed.lazo("demo", "--duration", "2s", cwd=tmp_path).stderr
    assert installed.lazo("doctor", cwd=tmp_path).stdout.count("ok    plugins") == 4
