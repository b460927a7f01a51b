"""The peers that benchmarks run beside Lazo. They need different libraries, so each has its own environment."""

import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[2] / "target/peers"
PACKAGES = {
    "ezmsg": ["ezmsg", "ezmsg-sigproc", "ezmsg-lsl"],
    "timeflux": ["timeflux", "timeflux-dsp"],
}


def python_of(peer: str) -> Path:
    """The interpreter of a peer's environment, which is made on first use."""
    folder = FOLDER / peer
    python, stamp, wanted = folder / "bin/python", folder / "installed", " ".join(PACKAGES[peer])
    if not stamp.exists() or stamp.read_text() != wanted:
        print(f"installing {wanted} in {folder}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "--no-compile", *PACKAGES[peer]], check=True)
        stamp.write_text(wanted)
    return python


if __name__ == "__main__":
    for name in PACKAGES:
        print(python_of(name))
