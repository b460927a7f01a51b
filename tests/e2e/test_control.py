"""`lazo run --control`: a script drives a run through standard input, and reads only JSON."""

import json
import subprocess
from contextlib import contextmanager

from live import PATIENCE
from support import BINARY, Run, lazo


@contextmanager
def controlled(folder, *flags):
    command = [BINARY, "run", "alpha-feedback", "--control", "--audio=none", "--seed=1", "--out", folder, *flags]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1) as process:
        try:
            yield process
        finally:
            process.kill()


def heard(process):
    return json.loads(process.stdout.readline())


def test_every_action_is_taken_in_order_and_a_refused_one_ends_nothing(tmp_path):
    with controlled(tmp_path, "--no-console") as process:
        assert heard(process) == {"status": "running", "folder": str(tmp_path), "console": None, "seed": 1}
        for refused, cause in [
            ("jump", "unknown action"),
            ("set:ears.volume=900dB", "ears.volume"),
            ("set:no=1", "`no`"),
        ]:
            print(refused, file=process.stdin)
            refusal = heard(process)
            assert cause in refusal["error"] and refusal["action"] == refused and "status" not in refusal
        marks = [f"año: {nth}=x" for nth in range(200)]
        actions = ["set:ears.volume=-3dB", "pause", "", "resume\r", *(f"mark:{mark}" for mark in marks), "stop"]
        print("\n".join(actions), file=process.stdin)
        assert heard(process)["status"] == "stopped"
        assert process.stdout.read() == "" and process.wait(PATIENCE) == 0
    actions = Run(tmp_path).summary["run"]["actions"]
    assert [one["text"] for one in actions if one["action"] == "mark"] == marks
    assert [one["action"] for one in actions if one["action"] in ("pause", "resume")] == ["pause", "resume"]
    assert any(one["text"] == "ears.volume" and one["value"] == -3 for one in actions)
    lazo("replay", tmp_path, "--verify")


def test_a_run_outlives_the_program_that_started_it(tmp_path):
    with controlled(tmp_path, "--duration=1s") as process:
        assert heard(process)["console"].startswith("http://127.0.0.1:")
        process.stdin.close()
        process.stdout.close()
        assert process.wait(PATIENCE) == 0
    assert Run(tmp_path).summary["run"]["status"] == "done"


def test_the_check_before_a_run_takes_start_and_stop(tmp_path):
    with controlled(tmp_path / "run", "--wait", "--duration=1s") as process:
        assert heard(process)["status"] == "waiting"
        print("mark:early\nstart", file=process.stdin)
        assert "not started" in heard(process)["error"]
        assert [heard(process)["status"] for _ in range(2)] == ["running", "done"]
    with controlled(tmp_path / "never", "--wait") as process:
        print("stop", file=process.stdin)
        assert [heard(process)["status"] for _ in range(2)] == ["waiting", "stopped"]
    assert not (tmp_path / "never").exists()


def test_bad_input_is_a_final_status_too(tmp_path):
    for graph, flags in [("no-such-graph", []), ("record", ["--set=channels=Nowhere"])]:
        said = json.loads(lazo("run", graph, "--control", "--out", tmp_path, *flags, status=2, input="").stdout)
        assert said["status"] == "failed" and said["error"]
