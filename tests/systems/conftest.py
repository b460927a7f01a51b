"""Unpacks the archive that LAZO_ARCHIVE names, outside the checkout. `tests/systems/run` starts these tests."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import pytest
from support import BINARY
from systems import TARGET, System

SOURCES = Path(__file__).parent / "windows"


@pytest.fixture(scope="session")
def host() -> System:
    return System([BINARY])


@pytest.fixture(scope="session")
def system(tmp_path_factory: pytest.TempPathFactory) -> Iterator[System]:
    assert os.environ.get("LAZO_ISOLATED"), "these tests run under tests/isolated"
    home, archive = tmp_path_factory.mktemp("home"), Path(os.environ["LAZO_ARCHIVE"])
    shutil.unpack_archive(archive, home)
    (binary,) = home.glob("lazo-*/lazo*")
    env = {key: os.environ[key] for key in ["PATH", "LSLAPICFG"]} | {"HOME": str(home), "LANG": "C.UTF-8"}
    if binary.suffix == ".exe":
        yield from under_wine(binary, env)
    elif "aarch64" in archive.name:
        # The processor of a Raspberry Pi 4, so that an instruction which that lacks is an error.
        yield System(["qemu-aarch64", "-cpu", "cortex-a72", binary], "aarch64-linux-gnu-gcc", env)
    else:
        yield System([binary], env=env)


def under_wine(binary: Path, env: dict[str, str]) -> Iterator[System]:
    drive = TARGET / "wine/drive_c"
    env |= {"WINEPREFIX": str(drive.parent), "WINEDEBUG": "-all", "WINEDLLOVERRIDES": "mscoree=;mshtml="}
    system = System(["wine", binary], "x86_64-w64-mingw32-gcc", env | {"SPEECH_FOLDER": env["HOME"]})

    def control(*command: str) -> None:
        subprocess.run(command, env=env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    # The server of this prefix makes the sockets, so it must be one that was started in this network namespace.
    control("wineserver", "--kill")
    drive.parent.mkdir(exist_ok=True)
    control("wineserver", "--persistent")
    try:
        control("wine", "wineboot")
        system.compile(drive / "windows/system32/bcryptprimitives.dll", "-shared", SOURCES / "bcryptprimitives.c")
        (drive / "Program Files/eSpeak NG").mkdir(exist_ok=True)
        system.compile(drive / "Program Files/eSpeak NG/espeak-ng.exe", SOURCES / "espeak-ng.c")
        yield system
    finally:
        control("wineserver", "--kill")
