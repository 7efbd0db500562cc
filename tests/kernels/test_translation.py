"""The translation of kernels gives what Numba's own pipeline gives."""

import ctypes
import itertools
import math
import warnings
from enum import IntEnum
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.extending import register_jitable
from sweep.kernels.native.arguments import form_of, words_of

import sweep
from sweep.kernels import options
from sweep.kernels.native import building, loading
from sweep.kernels.options import inlined, kernel

WEIGHTS = (0.5, -2.0, 3.0)
NUMBERS = (-2.5, -0.0, 0.0, 0.3, 7.0, math.inf, math.nan)


class Side(IntEnum):
    LEFT = 1
    RIGHT = 2


class Pair(NamedTuple):
    count: int
    size: float


@kernel
def _halved(x):
    return x / 2


@kernel
def _side(x):
    if x < 0:
        return Side.LEFT
    return Side.RIGHT


@inlined
def _twice(function, x):
    return function(function(x))


@kernel
def _pair(x, n):
    if n > 1:
        return Pair(n, x)
    return Pair(0, 1.0)


def arithmetic(x, n, out):
    out[0], out[1], out[2], out[3] = x**5, n**3, 10.0**-3 * x, n // 2 + n % 3 + (n << 2 ^ ~n)
    out[4], out[5], out[6] = min(x, 1), max(0.0, x, n), abs(-x) / n
    out[7] = np.log(x) + np.hypot(x, n) + math.copysign(1.0, x) + (x > 0) + 2.0**n


def logic(x, n, out):
    out[0], out[1], out[2], out[3] = x or n, n and x, not x, -1 < x <= n < 3
    out[4] = 1 if x and not (n or x > 1) else x
    out[5] = _side(x) == Side.LEFT
    out[6] = n > 1 and WEIGHTS[n - 2] < 0


def loops(x, n, out):
    total, last = 0, -1
    for i in range(n):
        out[0] += total // 2
        total += x
        for j in range(4, -n, -2):
            if j == i:
                continue
            if j < -1:
                break
            last = j
    for weight in WEIGHTS:
        out[1] += weight * n
    for k in range(0, 3 * n, n or 1):
        out[2] += k
    while True:
        n += 2
        if n > 4:
            break
    out[3], out[4], out[5] = total, last, n


def calls(x, n, out):
    count, size = _pair(x, n)
    a = b = (n, x)
    count, size = size, count
    out[0], out[1], out[2], out[3] = count, size, _pair(x, n).size, _twice(_halved, n)
    out[4], out[5] = a[-1] + b[0], out.size
    out[6] = len(tuple(a))


def _runner(function, route):
    forms = tuple(map(form_of, (0.0, 0, np.zeros(8))))
    code = building.machine_code(building.intermediate_code(function, forms, route))
    compiled = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)(loading.load(code))

    def run(x, n):
        words = np.array(list(words_of((x, n, out := np.zeros(8)))), np.int64)
        assert compiled(words.ctypes.data) == 0
        return out

    return run


@pytest.mark.parametrize("function", [arithmetic, logic, loops, calls])
def test_both_routes_give_the_same_numbers(function):
    quick, slow = (_runner(function, r) for r in (building.translated, building.through_pipeline))
    for x, n in itertools.product(NUMBERS, range(-2, 5)):
        assert repr(quick(x, n).tolist()) == repr(slow(x, n).tolist())


def kept_from_the_loop(n, out):
    for i in range(n):
        last = 2.0 * i
        if i > 100:
            break
    out[0] = last


def misspelt(n, out):
    out[0] = out.sise


def outside_the_tuple(n, out):
    out[0] = WEIGHTS[n]


def test_what_is_not_translated_is_left_to_numba(monkeypatch, tmp_path):
    monkeypatch.setattr(options.cache, "folder", lambda: tmp_path)
    out = np.zeros(1)
    with pytest.warns(UserWarning, match="the slow way.*last"):
        options.entry(kept_from_the_loop, 4, out)()
    assert out[0] == 6
    with pytest.raises(numba.TypingError, match="sise"):
        options.entry(misspelt, 4, out)


@register_jitable
def _overloaded(n):
    return n - 1


def calls_an_overload(x, n, out):
    out[0] = _overloaded(n)


def test_numba_s_switch_for_debugging_does_not_stop_compiling(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
    assert _runner(calls_an_overload, building.translated)(0.0, 3)[0] == 2
    assert numba.config.DISABLE_JIT


def test_an_exception_reaches_python():
    with pytest.raises(RuntimeError, match="outside_the_tuple raised"):
        options.entry(outside_the_tuple, 3, np.zeros(1))()


def copies(given, out):
    for i in range(given[0].shape[0]):
        out[i] = given[0][i, 1] * given[1].size + given[2]


def test_arguments_of_every_form():
    table, out = np.arange(12, dtype=np.int16).reshape(4, 3), np.zeros(2)
    options.entry(copies, (table[::-2], Pair(0, 0.5), True), out)()
    assert out.tolist() == [6, 3]


def test_every_kernel_is_translated(cli, tmp_path):
    """A kernel that is not makes the first run several times as long."""
    cache = {"SWEEP_CACHE_DIR": str(tmp_path / "cache")}
    for command in (
        "run tritrophic --method rk45 -o first.nc",
        "trajectory tritrophic --method taylor -o orbit.png",
        "equilibria tritrophic",
    ):
        assert "the slow way" not in cli(*command.split(), **cache)


def test_a_map_is_the_same_by_either_route(monkeypatch, tmp_path):
    def compute():
        return sweep.run("tritrophic", {"p": [1, 3, 5, 8], "q": [0.5, 1.5, 3]}, method="taylor")

    quick = compute()
    monkeypatch.setattr(options.cache, "folder", lambda: tmp_path)
    monkeypatch.setattr(options, "_ADDRESSES", {})
    monkeypatch.setattr(building, "translated", building.through_pipeline)
    with warnings.catch_warnings(action="error"):
        assert compute().equals(quick)
