"""Imports point one way, those inside functions too."""

import ast
from graphlib import TopologicalSorter

from tests.support import ROOT

PACKAGE = ROOT / "pybcdm"
# A part may import only those on earlier lines.
LAYERS = [
    "arrays errors files native printable version",
    "compiling",
    "progress",
    "arguments cluster parallel seeds",
    "trials sampling",
    "models",
    "networks",
    "likelihood",
    "population checks",
    "results",
    "inference",
    "report",
    "validation",
    "training",
    "__init__",
    "commands r_bridge",
    "cli",
    "__main__",
]


def module_at(name):
    path = ROOT.joinpath(*name.split("."))
    return next((each for each in (path.with_suffix(".py"), path / "__init__.py") if each.is_file()), None)


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (module_at(alias.name) for alias in node.names if alias.name.split(".")[0] == "pybcdm")
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            if node.module.split(".")[0] == "pybcdm":
                yield from (
                    module_at(f"{node.module}.{alias.name}") or module_at(node.module) for alias in node.names
                )


IMPORTS = {path: set(imported_by(path)) for path in PACKAGE.rglob("*.py")}


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def test_each_part_imports_only_from_below():
    height = {part: number for number, layer in enumerate(LAYERS) for part in layer.split()}
    pairs = {(part_of(path), part_of(other)) for path, others in IMPORTS.items() for other in others}
    assert ("results", "checks") in pairs
    assert [(one, other) for one, other in pairs if one != other and height[other] >= height[one]] == []


def test_no_modules_import_each_other_in_a_circle():
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(IMPORTS)
