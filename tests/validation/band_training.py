"""The share that `band-training` rewards on the resting recordings, and how early `artifacts` flags real blinks."""

import sys
import tempfile
from pathlib import Path

import mne
import numpy as np
from support import DATA, Run, run

ALPHA = ["--set=channels=[O1,O2]", "--set=reward=alpha", "--set=inhibit=[]"]
CASES = [("SMR", "band-training", [], share) for share in (0.3, 0.6, 0.8)] + [
    ("SMR at C3", "band-training", ["--set=channels=C3"], 0.8),
    ("alpha", "band-training", ALPHA, 0.7),
    ("theta/beta", "band-training-theta-beta", [], 0.6),
]
BLINKS = "lazo: 1\nrecord: [a.found]\nnodes:\n  eeg: {type: input, channels: Fp1}\n  a: {type: artifacts, in: eeg}\n"


def on_file(graph: object, file: Path, scratch: Path, *flags: str) -> Run:
    return run(graph, Path(tempfile.mkdtemp(dir=scratch)), "--input", file, "--no-report", *flags)


def spread(values: list[float]) -> str:
    return f"{np.mean(values):.2f} ({min(values):.2f} to {max(values):.2f})"


def shares(files: list[Path], scratch: Path) -> None:
    for name, graph, flags, share in CASES:
        summaries = [on_file(graph, file, scratch, *flags, f"--set=share={share}").summary for file in files]
        rewarded, paused = (
            [one["rewarded"] for one in summaries],
            [one["nodes"]["reward"]["paused"] for one in summaries],
        )
        print(f"{name}, {share} asked: {spread(rewarded)}; paused {spread(paused)}")
    changed = [on_file("band-training", file, scratch, "--at=30s:set:reward.share=0.3") for file in files]
    after = [reward[times > 30].mean() for times, reward in (done.signal("reward") for done in changed)]
    print(f"SMR, changed to 0.3 at 30 s: {spread(after)}")


def blinks(files: list[Path], scratch: Path) -> None:
    """Blinks are MNE's peaks that rise by 150 µV within 250 ms. Each is timed from half way up."""
    (scratch / "blinks.yaml").write_text(BLINKS)
    delays = []
    for file in files:
        raw = mne.io.read_raw_edf(file, verbose="error")
        values, rate = raw.get_data("Fp1.")[0], int(raw.info["sfreq"])
        found = on_file(scratch / "blinks.yaml", file, scratch).signal("a.found")[1][:, 0]
        for peak in mne.preprocessing.find_eog_events(raw, ch_name="Fp1.", thresh=150e-6, verbose="error")[:, 0]:
            start = peak - rate // 4
            if start > 2 * rate and not found[start] and values[peak] - values[start] > 150e-6:
                half = np.argmax(values[start : peak + 1] > (values[start] + values[peak]) / 2)
                flagged = found[start : peak + rate // 4]
                delays.append((flagged.argmax() - half) / rate * 1000 if flagged.any() else np.inf)
    print(f"{len(delays)} blinks: {np.isfinite(delays).sum()} flagged, {np.sum(np.array(delays) <= 50)} within 50 ms")
    print(f"median {np.median(delays):.0f} ms")


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit(f"skipped: no real recordings at {DATA}")
    with tempfile.TemporaryDirectory() as folder:
        shares(sorted(DATA.glob("alpha/*.edf")), Path(folder))
        blinks(sorted(DATA.glob("alpha/*R01.edf")), Path(folder))
