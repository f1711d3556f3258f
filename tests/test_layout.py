"""Which package may import which, as docs/architecture.md describes it."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "infoflow"
MODULES = sorted(PACKAGE.rglob("*.py"))
BELOW_API = {"engine", "stream", "grouping", "results", "rings", "submodular", "reference"}
MAY_IMPORT = {
    "engine": set(),
    "stream": {"engine", "past", "rings", "tracking"},
    "grouping": {"engine"},
    "results": {"engine", "grouping"},
    "rings": {"engine", "results"},
    "tracking": {"engine", "results", "rings"},
    "past": {"engine", "results", "tracking"},
    "page": {"engine", "grouping", "results", "rings"},
    "actors": {"engine", "stream", "tracking"},
    "submodular": {"engine", "stream"},
    "reference": {"engine", "stream", "submodular"},
    "api": {"engine", "page", "past", "stream", "results", "rings", "submodular", "tracking"},
    "sources": {"api", "engine", "stream", "submodular"},
    "sklearn": {"api", "engine", "results", "stream"},
    "service": {"", "api", "engine", "page", "past", "results", "rings", "stream", "tracking"},
    "cli": {"", "actors", "api", "page", "service", "tracking", *BELOW_API},
    "__init__": {"api", "engine", "results", "rings", "service", "sources", "stream"},
    "__main__": {"cli"},
    "extras": {"engine"},
}
# A sub-package may import those before it. The package's own modules come last.
ORDER = {
    "engine": ["base", "model", "flow", "solver", "tree", "repair", "ids", "live"],
    "stream": [
        "events",
        "engines",
        "directory",
        "offsets",
        "lineage",
        "durable",
        "conversion",
        "readers",
    ],
    "stream/readers": ["common", "files", "objects", "documents", "lists"],
    "actors": ["protocol", "division", "shard", "recovery", "coordinator", "runtime"],
    "service": ["client", "roles", "ingest", "kafka", "standby", "http"],
    "cli": ["common", "commands"],
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def ours(path):
    return [parts[1:] or [""] for parts in imported(path) if parts[0] == "infoflow"]


def test_each_package_imports_only_what_it_may():
    for path in MODULES:
        package = path.relative_to(PACKAGE).with_suffix("").parts[0]
        assert {parts[0] for parts in ours(path)} <= {package, "extras", *MAY_IMPORT[package]}, path


@pytest.mark.parametrize(("package", "order"), ORDER.items(), ids=ORDER)
def test_each_sub_package_imports_only_those_before_it(package, order):
    folder, prefix = PACKAGE / package, package.split("/")
    assert {path.parent.name for path in folder.glob("*/__init__.py")} == set(order)
    for rank, name in enumerate(order):
        for path in (folder / name).rglob("*.py"):
            used = {parts[len(prefix)] for parts in ours(path) if parts[: len(prefix)] == prefix}
            assert used <= set(order[: rank + 1]), path


@pytest.mark.parametrize(
    ("library", "place"),
    [
        ("ray", "actors/runtime"),
        ("numba", "engine/base"),
        ("confluent_kafka", "service/kafka"),
        ("sklearn", "sklearn.py"),
    ],
)
def test_a_heavy_library_is_imported_in_one_place(library, place):
    users = [path for path in MODULES if library in {parts[0] for parts in imported(path)}]
    assert users
    assert all(path.is_relative_to(PACKAGE / place) for path in users), users


def test_no_folder_is_crowded():
    for folder in {path.parent for path in MODULES}:
        assert len(list(folder.glob("[!_]*.py"))) <= 15, folder
