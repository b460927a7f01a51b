"""How long an assessment of 60 blocks on 8 channels takes with `--fast`, permutation test and report included."""

import tempfile
import time
from pathlib import Path

from support import run

ROUNDS = 3


def seconds(method: str, seed: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        run("oddball-assess", Path(folder) / "run", "--seed", seed, "--set", f"classifier={method}")
        return time.perf_counter() - start


print("| Classifier | Whole command (s) |\n|---|---|")
for method in ("matched", "lda", "svm", "xdawn", "network"):
    rounds = ROUNDS if method == "matched" else 1
    print(f"| `{method}` | {min(seconds(method, seed) for seed in range(rounds)):.1f} |", flush=True)
