"""Times one peer on the filterbank workload, inside that peer's environment.

Takes the peer's name and the workload as JSON, and prints microseconds a frame for each block size. Only the
filtering calls are timed, so a peer does not pay for its scheduler.
"""

import json
import sys
import timeit
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import signal

Filter = Callable[[], Any]


def with_scipy(sos: np.ndarray, block: np.ndarray, rate: float) -> Filter:
    rows, state = block.T.copy(), np.zeros((len(sos), block.shape[1], 2))

    def run() -> None:
        nonlocal state
        state = signal.sosfilt(sos, rows, zi=state)[1]

    return run


def with_ezmsg(sos: np.ndarray, block: np.ndarray, rate: float) -> Filter:
    from ezmsg.sigproc.filter import FilterSettings, FilterTransformer
    from ezmsg.util.messages.axisarray import AxisArray

    # A threshold of zero keeps it on one thread.
    node = FilterTransformer(FilterSettings(axis="time", coefs=sos, coef_type="sos", thread_min_bytes=0))
    message = AxisArray(block, dims=["time", "ch"], axes={"time": AxisArray.TimeAxis(fs=rate)})
    return lambda: node(message)


def with_timeflux(sos: np.ndarray, block: np.ndarray, rate: float) -> Filter:
    import pandas
    from timeflux_dsp.nodes.filters import IIRFilter

    node = IIRFilter(rate=rate, sos=sos)
    table = pandas.DataFrame(block, index=pandas.to_datetime(np.arange(len(block)) / rate, unit="s"))

    def run() -> None:
        node.i.data = table
        node.update()

    return run


def microseconds_a_frame(peer: str, work: dict[str, Any], frames: int) -> float:
    make = {"scipy": with_scipy, "ezmsg": with_ezmsg, "timeflux": with_timeflux}[peer]
    block, rate = np.random.default_rng(1).normal(size=(frames, work["channels"])), work["rate"]
    designs = [signal.ellip(6, 0.25, 50, band, "bandpass", fs=rate, output="sos") for band in work["bands"]]
    filters = [make(sos, block, rate) for sos in designs]
    timer = timeit.Timer(lambda: [run() for run in filters])
    timer.timeit(1)
    calls, _ = timer.autorange()
    return min(timer.repeat(5, calls)) / calls / frames * 1e6


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    workload = json.loads(sys.argv[2])
    print(json.dumps([microseconds_a_frame(sys.argv[1], workload, frames) for frames in workload["blocks"]]))
