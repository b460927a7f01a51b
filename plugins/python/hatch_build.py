"""Puts the binary into the wheel: the one that LAZO_BIN names, or else a release build."""

import os
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Hook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root).parents[1]
        name = "lazo.exe" if os.name == "nt" else "lazo"
        binary = os.environ.get("LAZO_BIN")
        if not binary:
            subprocess.run(["cargo", "build", "--release", "--locked"], cwd=root, check=True)
            binary = str(root / os.environ.get("CARGO_TARGET_DIR", "target") / "release" / name)
        build_data["force_include"] |= {binary: f"lazo/bin/{name}", str(root / "LICENSE"): "lazo/LICENSE"}
        build_data["pure_python"] = False
        build_data["tag"] = "py3-none-" + sysconfig.get_platform().replace("-", "_").replace(".", "_")
