"""A Lazo that is started in its own way: natively, under qemu or under Wine."""

import os
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from live import Live, process
from support import ROOT, Run

TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "systems"


@dataclass
class System:
    command: Sequence[object]
    compiler: str = "cc"
    env: dict[str, str] = field(default_factory=lambda: dict(os.environ))

    def lazo(self, *arguments: object, status: int = 0, **options: Any) -> subprocess.CompletedProcess[str]:
        command = [*map(str, [*self.command, *arguments])]
        done = subprocess.run(command, capture_output=True, text=True, timeout=600, **{"env": self.env} | options)
        assert done.returncode == status, f"exit status {done.returncode}\n{done.stdout}\n{done.stderr}"
        return done

    def run(self, graph: object, folder: Path, *arguments: object, **options: Any) -> Run:
        """With `--fast`, from the folder above the run's."""
        done = self.lazo("run", graph, "--fast", "--out", folder.name, *arguments, cwd=folder.parent, **options)
        return Run(folder, done.stderr)

    @contextmanager
    def live(self, graph: str, folder: Path, *arguments: object, **env: str) -> Iterator[Live]:
        """Starts a graph, given as its name or as its nodes in YAML."""
        if "\n" in graph:
            folder.with_suffix(".yaml").write_text(f"lazo: 1\n{graph}")
            graph = f"{folder.name}.yaml"
        log, command = folder.with_suffix(".log"), [*self.command, "run", graph, "--out", folder.name, *arguments]
        options = {"cwd": folder.parent, "env": self.env | env, "stdin": subprocess.DEVNULL}
        with log.open("w") as file, process(*command, stdout=file, stderr=file, **options) as child:
            yield Live(child, folder, log)

    def compile(self, output: Path, *arguments: object) -> Path:
        subprocess.run([self.compiler, "-O1", "-o", output, *map(str, arguments)], check=True)
        return output
