import ctypes
import dataclasses

import numpy as np
import pytest

import sweep
from sweep.compiler.system import system_of
from sweep.kernels.limits import LANES, MAX_STAGES
from sweep.space.chart import chart_of
from sweep.space.space import general_space


def on_lanes(text, values):
    """The generated vector code itself, called directly."""
    model = sweep.Model({"x": text}, populations=[], species={})
    plain = dataclasses.replace(general_space(model), angles=())
    field = system_of(chart_of(model, plain, False)).field
    call = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 5)(field)
    memory = np.zeros((MAX_STAGES + 2) * LANES + 8)
    rows = memory[-memory.ctypes.data % 64 // 8 :][: (MAX_STAGES + 2) * LANES].reshape(-1, LANES)
    results = []
    for group in np.reshape(values, (-1, LANES)):
        rows[0] = group
        call(rows[0].ctypes.data, rows[1].ctypes.data, 0, 0, 0)
        results.append(rows[1].copy())
    return np.concatenate(results)


UNIT = np.random.default_rng(0).random(4096)
SIGNED = 2 * UNIT - 1


@pytest.mark.parametrize(
    ("text", "exact", "values", "relative", "absolute"),
    [
        ("exp(x)", np.exp, 700 * SIGNED, 2e-14, 0),
        ("exp(x)", np.exp, SIGNED, 2e-14, 0),
        ("1 - exp(x)", lambda x: -np.expm1(x), SIGNED * 10 ** (-30 * UNIT[::-1] + 1), 2e-15, 0),
        ("log(x)", np.log, 10 ** (300 * SIGNED), 1e-15, 0),
        ("log(x)", np.log, 1 + SIGNED / 2, 1e-15, 0),
        ("sin(x)", np.sin, 1e5 * SIGNED, 0, 1e-15),
        ("cos(x)", np.cos, 1e5 * SIGNED, 0, 1e-15),
        ("tanh(x)", np.tanh, 400 * SIGNED**9, 3e-15, 0),
        ("sinh(x)", np.sinh, 100 * SIGNED**9, 3e-15, 0),
        ("x^1.7", lambda x: x**1.7, 100 * UNIT, 3e-14, 0),
        ("atan(x)", np.arctan, 9 * SIGNED, 1e-15, 0),
    ],
)
def test_error_is_within_the_stated_bound(text, exact, values, relative, absolute):
    np.testing.assert_allclose(on_lanes(text, values), exact(values), relative, absolute)


def test_edges():
    edges = np.resize([np.nan, np.inf, -np.inf, 0.0, -1.0], LANES)
    exp = on_lanes("exp(x)", edges)
    assert np.isnan(exp[0]) and 1e307 < exp[1] < np.inf and 0 < exp[2] < 1e-307 and exp[3] == 1
    np.testing.assert_equal(
        on_lanes("log(x)", edges)[:5], [np.nan, np.inf, np.nan, -np.inf, np.nan]
    )
