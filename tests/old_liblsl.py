"""The other end of a test, on whichever pylsl is on the path: it sends `old` and `old-words`, and echoes Lazo's."""

import json
import sys
import time

import pylsl

RATE, FRAMES, WORDS = 100, 100, ["sí", "左"]


def opened(name: str) -> pylsl.StreamInlet:
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=60)[0])
    inlet.open_stream(60)
    return inlet


if __name__ == "__main__":
    info = pylsl.StreamInfo("old", "EEG", 1, RATE, "float32", "old")
    info.desc().append_child("channels").append_child("channel").append_child_value("label", "Cz")
    signal = pylsl.StreamOutlet(info)
    words = pylsl.StreamOutlet(pylsl.StreamInfo("old-words", "Markers", 1, 0, "string", "old-words"))
    relay, echo = opened("old-relay"), opened("old-echo")
    assert signal.wait_for_consumers(60) and words.wait_for_consumers(60)
    start = pylsl.local_clock()
    for frame in range(FRAMES):
        time.sleep(max(0, start + frame / RATE - pylsl.local_clock()))
        signal.push_sample([frame], start + frame / RATE)
        if frame in (20, 40):
            words.push_sample([WORDS[frame // 40]], start + frame / RATE)
    got = [[inlet.pull_sample(30)[0][0] for _ in range(count)] for inlet, count in ((relay, 50), (echo, 2))]
    json.dump([pylsl.library_version(), *got], sys.stdout)
