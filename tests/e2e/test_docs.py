"""The manual and the shipped graphs stay true."""

import json
import os
import re
import shlex
import subprocess

import jsonschema
import pytest
import yaml
from support import BINARY, ROOT, lazo

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GRAPHS = sorted((ROOT / "graphs").rglob("*.yaml"))


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL)


def named(path):
    return str(path.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if "```sh\n" in page.read_text()], ids=named)
def test_the_commands_of_a_page_run_in_an_empty_folder(page, tmp_path, isolated):
    script = []
    for language, text in blocks(page):
        file = re.match(r"(?:#|//|/\*) (\S+\.\w+)(?: \*/)?\n", text)
        if language == "sh":
            script.append(text)
        elif file and language != "console":
            script.append(f"cat >{shlex.quote(file[1])} <<'END_OF_FILE'\n{text}END_OF_FILE\n")
    environment = {**os.environ, "PATH": f"{BINARY.parent}:{os.environ['PATH']}"}
    # A plugin's project finds its dependencies built already, and needs no network.
    environment |= {
        "CARGO_TARGET_DIR": os.environ.get("CARGO_TARGET_DIR", ROOT / "target"),
        "CARGO_NET_OFFLINE": "true",
        "PYTHONPATH": str(ROOT / "plugins/python"),
    }
    command = ["bash", "-euc", "".join(script)]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr


def test_commands_that_need_hardware_or_data_use_real_flags_and_parameters():
    shown = "".join(text for page in PAGES for language, text in blocks(page) if language == "console")
    lines = re.findall(r"^(?:\$ )?(?:\./)?lazo ([a-z]+ .*)$", shown.replace("\\\n", " "), re.MULTILINE)
    assert lines
    for line in lines:
        words = shlex.split(line, comments=True)
        has_subcommand = words[0] in ("plugin", "emulate")
        offered = lazo(*words[: 1 + has_subcommand], "--help").stdout
        if words[0] in ("run", "check") and (ROOT / f"graphs/{words[1]}.yaml").exists():
            parameters = lazo("graphs", words[1]).stdout
            for name in re.findall(r"--set ['\"]?([\w-]+)=", line):
                assert re.search(rf"--set {name}[= ]", parameters), line
        assert all(word in offered for word in words if re.fullmatch(r"--[a-z-]+", word)), line


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_node_reference_is_current():
    assert (ROOT / "docs/nodes.md").read_text() == lazo("nodes", "--markdown").stdout, "run `lazo nodes --markdown`"


# A part is checked through its users, and the second of the two machines by the test that starts the first.
WHOLE = [graph for graph in GRAPHS if graph.parent.name != "parts" and graph.stem != "two-machines-sound"]


@pytest.mark.parametrize("graph", WHOLE, ids=named)
def test_a_shipped_graph_checks_or_asks_for_its_model(graph, tmp_path, isolated):
    done = lazo("check", graph.stem, status=None, cwd=tmp_path)
    assert "The graph is sound" in done.stdout or "`model` has no value" in done.stderr, done.stderr


def test_the_schema_takes_every_shipped_graph_and_refuses_a_slip():
    validator = jsonschema.Draft7Validator(json.loads(lazo("schema").stdout))
    for graph in GRAPHS:
        # Editors read YAML 1.2, in which `yes` and `off` are words.
        text = re.sub(r"(?<=[\[ {])(yes|no|on|off)(?=[,\]}:\n])", r"\1_", graph.read_text())
        errors = [error for error in validator.iter_errors(yaml.safe_load(text)) if "_'" not in error.message]
        assert errors == [], graph
    assert not validator.is_valid({"lazo": 1, "nodes": {"a": {"type": "filter", "lowpass": "30Hz"}}})
    assert not validator.is_valid({"lazo": 1, "nodes": {"a": {"type": "filtre"}}})
