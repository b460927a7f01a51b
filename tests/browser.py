"""A live run with its console, and a headless Chromium to look at it."""

import json
import re
import shutil
import subprocess
import urllib.error
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from live import PATIENCE, wait_for
from playwright.sync_api import Page, sync_playwright
from support import BINARY


@contextmanager
def live_run(
    graph: object, folder: Path, *arguments: object, audio: str = "none", **options: Any
) -> Iterator[tuple[subprocess.Popen[str], str]]:
    """The process, and its console's address."""
    command = [BINARY, "run", str(graph), "--audio", audio, "--out", folder, "--seed=1", *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True, **options) as process:
        try:
            said = []
            for line in process.stderr or []:
                said.append(line)
                if line.startswith("console: "):
                    break
            assert said and said[-1].startswith("console: "), "".join(said)
            yield process, said[-1].split()[1]
        finally:
            process.kill()


@contextmanager
def appointment(folder: Path, *arguments: object) -> Iterator[tuple[subprocess.Popen[bytes], str]]:
    """`lazo console` in a folder, and its address. It searches for LSL streams, so it needs `tests/isolated`."""
    log = folder / "console.log"
    command = [BINARY, "console", "--seed=1", *map(str, arguments)]
    with log.open("w") as said, subprocess.Popen(command, cwd=folder, stdout=said, stderr=said) as process:
        try:
            wait_for(lambda: "Open that address" in log.read_text() or process.poll() is not None, "the address")
            address = re.search(r"^console: (\S+)$", log.read_text(), re.MULTILINE)
            assert address, log.read_text()
            yield process, address[1]
        finally:
            process.terminate()
            process.wait(PATIENCE)


def ask(address: str, body: object = None) -> tuple[int, Any]:
    """As the page asks. The status, and the reply as JSON or else as text."""
    request = urllib.request.Request(address, None if body is None else json.dumps(body).encode())
    try:
        reply = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=PATIENCE)
    except urllib.error.HTTPError as refusal:
        reply = refusal
    with reply:
        text = reply.read().decode()
        return reply.status, json.loads(text) if reply.headers["Content-Type"] == "application/json" else text


def act(address: str, action: str, text: str = "") -> None:
    status, reply = ask(address + "action", {"action": action, "text": text})
    assert status == 200, reply


def update(address: str) -> Any:
    """A run's time and status, with none of its streams."""
    return ask(address + "update?streams=")[1]


@contextmanager
def laptop_page() -> Iterator[Page]:
    """A page that can reach only loopback. An error in its scripts fails the caller."""
    errors: list[Exception] = []
    with sync_playwright() as playwright:
        only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=[only_loopback])
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.on("pageerror", lambda error: errors.append(error))
        yield page
        browser.close()
    assert errors == [], errors
