import os
import sys

import pytest
from _pytest.runner import runtestprotocol
from stalls import stalls
from support import BINARY, DATA

MOST_TRIES = 4
# Nodes in Python get the tests' packages, and Lazo's package gets the binary under test.
os.environ |= {"PATH": f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}", "LAZO_BIN": str(BINARY)}


def pytest_runtest_protocol(item):
    """A test marked `timing` is repeated if it failed while the host stalled, and skipped if that goes on."""
    if not item.get_closest_marker("timing"):
        return None
    item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    notes = []
    for attempt in range(1, MOST_TRIES + 1):
        with stalls() as seen:
            reports = runtestprotocol(item, log=False, nextitem=None)
        failed = [report for report in reports if report.failed]
        if not failed or not seen:
            break
        cause = failed[0].longreprtext.strip().splitlines()[-1]
        notes.append(f"try {attempt} failed ({cause}) while the host stalled for up to {max(seen):.0f} ms")
    else:
        for report in failed:
            report.outcome, report.longrepr = "skipped", (*item.location[:2], "the host stalled in every try")
    reports[0].user_properties += [("repeated", note) for note in notes]
    for report in reports:
        item.ihook.pytest_runtest_logreport(report=report)
    item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
    return True


def pytest_terminal_summary(terminalreporter):
    for report in [report for reports in terminalreporter.stats.values() for report in reports]:
        for name, note in getattr(report, "user_properties", []):
            if name == "repeated":
                terminalreporter.write_line(f"REPEATED {report.nodeid}: {note}", yellow=True)


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    if not DATA.is_dir():
        pytest.skip(f"no real recordings at {DATA}; set LAZO_DATA")
    return DATA


@pytest.fixture(scope="session")
def isolated():
    """Any test that starts an LSL process asks for this."""
    if not os.environ.get("LAZO_ISOLATED"):
        pytest.fail("LSL tests run under tests/isolated")
