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


def modules(crate):
    """The code of each module, without its comments and tests."""
    code = {}
    for file in (crate / "src").rglob("*.rs"):
        if not {"tests", "testing", "loom_tests"} & {file.stem, file.parent.name}:
            parts = file.relative_to(crate / "src").with_suffix("").parts
            text = re.split(r"#\[cfg\(.*test.*\)\]\nmod \w+ \{", file.read_text())[0]
            code[tuple(part for part in parts if part not in ("lib", "main", "mod"))] = re.sub(r"//.*", "", text)
    return code


def imports(code):
    """For each module, the modules whose items it uses. A re-export counts as the module that it comes from."""
    reexport, use = r"^pub(?:\(\w+\))? use ([^;]+);", r"\buse ([^;]+);"

    def listed(pattern, text):
        return [path for tree in re.findall(pattern, text, re.M) for path in expand(tree)]

    def is_own(module, path):
        return path[0] in ("crate", "super") or (*module, path[0]) in code

    def defines(module, name):
        return re.search(rf"\b(struct|enum|fn|const|static|type|trait) {re.escape(name)}\b", code[module])

    def origin(module, name):
        """The module that defines what `module` re-exports under this name, if one of the crate does."""
        offered = [path for path in listed(reexport, code[module]) if is_own(module, path)]
        if found := next((path for path in offered if path[-1] == name), None):
            return source(module, found)
        globbed = [source(module, path[:-1]) for path in offered if path[-1] == "*"]
        found = [inner if defines(inner, name) else origin(inner, name) for inner in globbed if inner is not None]
        return next(filter(None, found), None)

    def source(module, path):
        for part in path:
            if part in ("crate", "super"):
                module = module[:-1] if part == "super" else ()
            elif (*module, part) in code:
                module = (*module, part)
            elif not module and (home := [one for one in code if f"macro_rules! {part} " in code[one]]):
                return home[0]
            else:
                is_foreign = any(path[-1] == part for path in listed(reexport, code[module]))
                return origin(module, part) or (None if is_foreign else module)
        return module

    graph = {}
    for module, text in code.items():
        own = re.sub(reexport, "", text, flags=re.M)
        paths, body = listed(use, own), re.sub(use, "", own)
        # After `use crate::edf`, the path `edf::write` stands for `crate::edf::write`.
        known = {path[-1]: path for path in paths}
        inline = [path.split("::") for path in re.findall(r"(?<![\w:$])\w+(?:::\w+)+", body)]
        paths += [known.get(first, [first]) + rest for first, *rest in inline]
        # After `use super::*`, any type that the file names may come from there.
        types = {name for name in re.findall(r"(?<![\w:])[A-Z]\w*", body) if not defines(module, name)} - set(known)
        paths += [[*path[:-1], name] for path in paths if path[-1] == "*" for name in types]
        graph[module] = {source(module, path) for path in paths if is_own(module, path)}
        graph[module] -= {module, None}
    return graph


@pytest.mark.parametrize(
    ("offer", "user"),
    [
        ("", "use crate::outer::inner::Item;"),
        ("pub use inner::Item;", "use crate::outer::Item;"),
        ("pub use inner::Item;", "use crate::outer; type Own = outer::Item;"),
        ("pub use inner::Item;", "use crate::outer::*; type Own = Item;"),
        ("pub use inner::*;", "use crate::outer::Item;"),
    ],
)
def test_an_import_is_traced_to_the_file_that_defines_it(offer, user):
    code = {(): "", ("user",): user, ("outer",): offer, ("outer", "inner"): "pub struct Item;"}
    assert ("outer", "inner") in imports(code)[("user",)]


@pytest.mark.parametrize("crate", CRATES, ids=named)
def test_no_files_import_each_other_in_a_circle(crate):
    try:
        TopologicalSorter(imports(modules(crate))).prepare()
    except CycleError as error:
        pytest.fail(" ← ".join("::".join(module) or "the crate's root" for module in error.args[1]))
