"""The source keeps its shape: dependencies point one way, between crates and between the files of a crate."""

import re
import tomllib
from graphlib import CycleError, TopologicalSorter

import pytest
from support import ROOT

CRATES = {
    manifest.parent: tomllib.loads(manifest.read_text())
    for folder in ["engine", "nodes", "plugins"]
    for manifest in sorted((ROOT / folder).rglob("Cargo.toml"))
}


def named(crate):
    return str(crate.relative_to(ROOT))


@pytest.mark.parametrize("crate", [c for c in CRATES if re.match("nodes|plugins|engine/lib", named(c))], ids=named)
def test_nodes_plugins_and_libraries_use_only_libraries_and_the_sdk(crate):
    folders = {manifest["package"]["name"]: named(folder) for folder, manifest in CRATES.items()}
    used = [folders[name] for name in CRATES[crate].get("dependencies", {}) if name in folders]
    assert used and [folder for folder in used if not re.match("engine/(lib/|sdk)", folder)] == []


def expand(tree):
    """`a::{b, c::d}` as [a, b] and [a, c, d]."""
    while group := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        leaves = ",".join(group[1] + leaf.strip() for leaf in group[2].split(",") if leaf.strip())
        tree = tree[: group.start()] + leaves + tree[group.end() :]
    return [[part for part in path.split(" as ")[0].strip().split("::") if part != "self"] for path in tree.split(",")]


def imports(crate):
    """For each module, the modules whose items it uses. A re-export counts as the module that it comes from."""
    code = {}
    for file in (crate / "src").rglob("*.rs"):
        if not {"tests", "testing", "loom_tests"} & {file.stem, file.parent.name}:
            parts = file.relative_to(crate / "src").with_suffix("").parts
            text = re.split(r"#\[cfg\(.*test.*\)\]\nmod \w+ \{", file.read_text())[0]
            code[tuple(part for part in parts if part not in ("lib", "main", "mod"))] = re.sub(r"//.*", "", text)
    reexport = r"^pub(?:\(\w+\))? use ([^;]+);"

    def is_own(module, path):
        return path[0] in ("crate", "super") or (*module, path[0]) in code

    def source(module, path):
        for part in path:
            if part in ("crate", "super"):
                module = module[:-1] if part == "super" else ()
            elif (*module, part) in code:
                module = (*module, part)
            else:
                offered = [path for tree in re.findall(reexport, code[module], re.M) for path in expand(tree)]
                found = next((path for path in offered if path[-1] == part), None)
                if found:
                    return source(module, found) if is_own(module, found) else None
                return module
        return module

    graph = {}
    for module, text in code.items():
        own = re.sub(reexport, "", text, flags=re.M)
        paths = [path for tree in re.findall(r"\buse ([^;]+);", own) for path in expand(tree)]
        paths += [
            path.split("::") for path in re.findall(r"(?<![\w:$])\w+(?:::\w+)+", re.sub(r"\buse [^;]+;", "", own))
        ]
        graph[module] = {source(module, path) for path in paths if is_own(module, path)}
        graph[module] -= {module, None}
    return graph


@pytest.mark.parametrize("crate", CRATES, ids=named)
def test_no_files_import_each_other_in_a_circle(crate):
    try:
        TopologicalSorter(imports(crate)).prepare()
    except CycleError as error:
        pytest.fail(" ← ".join("::".join(module) or "the crate's root" for module in error.args[1]))
