"""What keeps the judge easy to extend, read from its source."""

import ast
import re
from pathlib import Path

import pytest

JUDGE = Path(__file__).parents[2] / "kernels" / "judge"
FILES = sorted(path for path in JUDGE.rglob("*.py") if path.name != "__init__.py")
PARTS = [path for path in FILES if path.parent != JUDGE]

# Counting, halving and squaring need no name.
PLAIN_NUMBERS = {0, 1, 2, 0.5}


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def functions(path):
    return [n for n in ast.parse(path.read_text("utf-8")).body if isinstance(n, ast.FunctionDef)]


@each(FILES)
def test_every_threshold_has_a_name_a_unit_and_a_reason(path):
    numbers = {
        node.value
        for function in functions(path)
        for node in ast.walk(function)
        if isinstance(node, ast.Constant) and isinstance(node.value, int | float)
    }
    assert numbers <= PLAIN_NUMBERS, "give these a name at the top of the file"
    named = re.findall(r"(?m)^((?:#.*\n)*)([A-Z_][A-Z_, ]*) = ", path.read_text("utf-8"))
    lacking = [name for comment, name in named if not re.match(r"# [^:]+:\s", comment)]
    assert not lacking, "put a comment above each: `# Unit: reason.`"


def root(node):
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return getattr(node, "id", None)


def types_of_names(function):
    """A local name for a piece of an argument has that argument's type."""
    types = {given.arg: ast.unparse(given.annotation) for given in function.args.args}
    for node in ast.walk(function):
        if isinstance(node, ast.Assign):
            sides = (getattr(side, "elts", [side]) for side in (node.targets[0], node.value))
            for name, value in zip(*sides, strict=False):
                if isinstance(name, ast.Name) and root(value) in types:
                    is_scratch = ast.unparse(value).startswith("problem.scratch")
                    types[name.id] = "Scratch" if is_scratch else types[root(value)]
    return types


@each(PARTS)
def test_a_part_writes_only_its_own_state(path):
    tree = ast.parse(path.read_text("utf-8"))
    own = {node.name for node in tree.body if isinstance(node, ast.ClassDef)}
    own |= {"Verdict", "Bank", "Vector", "Scratch"} | (
        {"Orbit"} if path.parent.name == "leaps" else set()
    )
    for function in functions(path):
        types = types_of_names(function)
        assert "Run" not in types.values(), f"{function.name} should take only what it needs"
        for node in ast.walk(function):
            if isinstance(node, ast.Attribute | ast.Subscript) and isinstance(node.ctx, ast.Store):
                target = ast.unparse(node)
                assert types[root(node)] in own or target.startswith("problem.scratch."), target
