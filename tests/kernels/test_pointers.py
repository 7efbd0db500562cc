"""Our code does not need llvmlite's typed pointers, which are to be removed."""

import ast
import re
from pathlib import Path

import pytest

import sweep

ROOT = Path(__file__).parents[2]
# What makes or reads a typed pointer, or has Numba do so for us.
TYPED = re.compile(r"\.(as_pointer|pointee|pack_value|unpack_value)$|ir\.PointerType\(.+\)$")
# These take their type from the pointer, unless they are told it.
ACCESS = re.compile(r"(builder\.(load|store|gep)|cgutils\.gep(_inbounds)?)$")


def uses(pattern, path):
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    texts = (ast.unparse(node) for node in nodes if isinstance(node, ast.Attribute | ast.Call))
    return [f"{path.relative_to(ROOT)}: {text}" for text in texts if pattern.search(text)]


@pytest.mark.parametrize("folder", ["kernels", "sweep/compiler", "benchmarks"])
def test_memory_is_reached_only_through_opaque_pointers(folder):
    paths = set((ROOT / folder).rglob("*.py"))
    assert paths
    assert [use for path in paths for use in uses(TYPED, path)] == []
    paths.discard(ROOT / "kernels/native/pointers.py")
    assert [use for path in paths for use in uses(ACCESS, path)] == []


def test_a_map_is_the_same_with_typed_pointers_switched_off(cli, tmp_path):
    command = ["run", "tritrophic", "--axis", "p=1:8:4", "--method", "taylor"]
    off = {"LLVMLITE_ENABLE_IR_LAYER_TYPED_POINTERS": "0", "SWEEP_CACHE_DIR": str(tmp_path / "off")}
    assert "the slow way" not in cli(*command, "-o", "off.nc", **off)
    cli(*command, "-o", "on.nc")
    assert sweep.open_dataset(tmp_path / "off.nc").equals(sweep.open_dataset(tmp_path / "on.nc"))
