"""A live run with its console, and a headless Chromium to look at it."""

import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright
from support import BINARY


@contextmanager
def live_run(graph: object, folder: Path, *arguments: object) -> Iterator[tuple[subprocess.Popen[str], str]]:
    """The process, and its console's address."""
    command = [BINARY, "run", str(graph), "--audio", "none", "--out", folder, *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as process:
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
    assert errors == []
