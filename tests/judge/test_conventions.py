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


@each(PARTS)
def test_a_part_writes_only_its_own_state(path):
    tree = ast.parse(path.read_text("utf-8"))
    own = {node.name for node in tree.body if isinstance(node, ast.ClassDef)}
    own |= {"Verdict", "Bank", "Vector"} | ({"Orbit"} if path.parent.name == "leaps" else set())
    for function in functions(path):
        types = {given.arg: ast.unparse(given.annotation) for given in function.args.args}
        assert "Run" not in types.values(), f"{function.name} should take only what it needs"
        for node in ast.walk(function):
            if isinstance(node, ast.Attribute | ast.Subscript) and isinstance(node.ctx, ast.Store):
                target = ast.unparse(node)
                owner = types.get(re.match(r"\w+", target)[0])
                assert owner in {None, *own} or target.startswith("problem.scratch."), target
