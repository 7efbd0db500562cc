"""The imports follow the table in docs/architecture.md. Those inside functions count too."""

import ast
import graphlib
import importlib.util
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TOP_MODULES = "sweep/*.py"
LAYERS = [
    "sweep.kernels",
    TOP_MODULES,
    "sweep.tables",
    "sweep.webs",
    "sweep.schema",
    "sweep.models",
    "sweep.space",
    "sweep.compiler",
    "sweep.study",
    "sweep.dataset",
    "sweep.running",
    "sweep.analysis",
    "sweep.plotting",
    "sweep.papers",
    "sweep.cli",
]
# The two ways in. `sweep` fetches its names on first use, so it loads no layer by itself.
ENTRANCES = ("sweep", "sweep.__main__")


def module_files():
    files = {}
    for folder, package in ((ROOT / "sweep", "sweep"), (ROOT / "kernels", "sweep.kernels")):
        for path in folder.rglob("*.py"):
            parts = path.relative_to(folder).with_suffix("").parts
            files[".".join([package, *parts]).removesuffix(".__init__")] = path
    return files


FILES = module_files()


def imported_by(module):
    path = FILES[module]
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    found = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names = (f"{base}.{alias.name}" for alias in node.names)
            found |= {name if name in FILES else base for name in names}
    return found & FILES.keys()


IMPORTS = {module: imported_by(module) for module in FILES}


def height(module):
    if module == "sweep":  # It names everything public, so only the commands may import it.
        return LAYERS.index("sweep.cli")
    package = ".".join(module.split(".")[:2])
    return LAYERS.index(package if FILES[package].name == "__init__.py" else TOP_MODULES)


def test_no_import_goes_round_in_a_circle():
    assert "sweep.models.model" in IMPORTS["sweep.models.files"]
    assert "sweep.running.api" in IMPORTS["sweep.cli.running"]  # inside a function
    try:
        graphlib.TopologicalSorter(IMPORTS).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))


def test_each_layer_imports_only_those_before_it():
    against = [
        f"{module} imports {other}"
        for module in IMPORTS.keys() - ENTRANCES
        for other in IMPORTS[module]
        if height(other) > height(module)
    ]
    assert against == []
