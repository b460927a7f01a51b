"""Runs Lazo's graphs, and reads its run folders. `lazo.node` is for writing nodes."""

from ._binary import LazoError
from ._folder import Run, Signal, read
from ._run import run

__all__ = ["LazoError", "Run", "Signal", "read", "run"]
