"""A probe of the host, apart from Lazo: a process on each core that naps, and notes each late wake-up."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

# The null sink's clock slips by this much when the host pauses for as long.
STALL_MS = 2.0


def watch(core: int) -> None:
    os.sched_setaffinity(0, {core})
    # Above all of Lazo's threads, so that what Lazo does cannot pass for a stall of the host.
    with suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(99))
    print("ready", flush=True)
    before = time.monotonic()
    while True:
        time.sleep(0.001)
        now = time.monotonic()
        if (late := 1000 * (now - before) - 1) > STALL_MS:
            print(late, flush=True)
        before = now


@contextmanager
def stalls() -> Iterator[list[float]]:
    """A list that afterwards holds the length of each stall, in milliseconds."""
    found: list[float] = []
    with ExitStack() as stack:
        commands = [[sys.executable, __file__, str(core)] for core in sorted(os.sched_getaffinity(0))[:8]]
        probes = [stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE)) for command in commands]
        for probe in probes:
            probe.stdout.readline()
        try:
            yield found
        finally:
            for probe in probes:
                probe.kill()
                found.extend(map(float, probe.stdout.read().split()))


if __name__ == "__main__":
    watch(int(sys.argv[1]))
