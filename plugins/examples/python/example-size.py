"""A node for Lazo. It needs NumPy and nothing else."""

import numpy as np
from lazo.node import EventsOut, Node, SignalIn, SignalOut, setting


class Size(Node):
    """Gives each sample's absolute value, and an event when the largest rises above a limit."""

    name = "example-size"
    # Lazo gives `process` 20 ms of input at a time, and plays its signal 100 ms after that input.
    block = 0.02
    delay = 0.1

    signal = SignalIn("A signal in µV.")
    out = SignalOut("Its size.")
    rises = EventsOut("`rise`, with the size.", fields={"size": "µV"})

    limit = setting("The size that gives an event.", "10uV", unit="µV", range=(0, 1000), live=True)

    def prepare(self) -> None:
        self.was_above = False
        self.count = 0

    def process(self) -> None:
        self.out.data = np.abs(self.signal.data)
        largest = np.max(self.out.data, where=self.signal.good, initial=0)
        if largest > self.limit and not self.was_above:
            self.rises.add(self.time, "rise", size=largest)
            self.count += 1
        self.was_above = largest > self.limit

    def finish(self) -> dict[str, object]:
        return {"rises": self.count}
