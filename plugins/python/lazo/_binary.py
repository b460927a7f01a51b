"""Finds and calls the `lazo` command."""

import os
import signal
import subprocess
import sys
from pathlib import Path


class LazoError(RuntimeError):
    """What the command refused or failed with."""


def _command() -> tuple[str, dict[str, str]]:
    own = next((Path(__file__).parent / "bin").glob("lazo*"), None)
    binary = str(own) if own else os.environ.get("LAZO_BIN", "lazo")
    return binary, {"LAZO_PYTHON": sys.executable, **os.environ}


def call(*arguments: object) -> None:
    """Passes on what the command says as it goes, since a live run tells its console's address there."""
    binary, environment = _command()
    command = [binary, *map(str, arguments)]
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, errors="replace"
    ) as process:
        errors: list[str] = []
        try:
            for line in process.stderr or ():
                if errors or line.startswith("error: "):
                    errors.append(line)
                elif arguments[0] == "run":
                    sys.stderr.write(line)
        except KeyboardInterrupt:
            # A notebook interrupts Python alone, and the sound would go on.
            process.terminate()
            process.communicate()
            raise
    if process.returncode:
        raise LazoError("".join(errors).removeprefix("error: ").strip() or f"lazo ended with {process.returncode}")


def main() -> None:
    """The `lazo` that pip puts on the path."""
    binary, environment = _command()
    if sys.platform == "win32":
        # Windows has no exec. Ctrl-C reaches both processes, and it is Lazo's to answer.
        signal.signal(signal.SIGINT, lambda *_: None)
        sys.exit(subprocess.call([binary, *sys.argv[1:]], env=environment))
    os.execvpe(binary, ["lazo", *sys.argv[1:]], environment)
