"""Where Newton's method begins. A face is a choice of the populations that are present."""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np
import sympy
from numpy.typing import NDArray

from sweep.kernels.limits import ABSENT, MAX_GUESSES
from sweep.models.expressions import Expr
from sweep.models.structure import per_head
from sweep.space.algebra import affine
from sweep.space.chart import Chart
from sweep.space.probe import Floats
from sweep.space.sampling import even_shares, sizes_of
from sweep.space.siphons import Siphons, members_of

# With more faces, the search tries only those with one species, and with all or all but one.
_MOST_FACES = 128
# For each variable on a face. A step of a small model costs so little that it can have more.
_IN_A_PLANE, _BEYOND = 12, 3


def faces_of(chart: Chart, most: int) -> NDArray[np.bool_]:
    """By face and variable, the smallest first. There are `most` + 1 if there would be more."""
    hidden = tuple((1 << i,) for i in range(chart.visible, chart.size))
    needs = [
        (1 << i,) if chart.may_run_out >> i & 1 and n == (0,) else n
        for i, n in enumerate(chart.space.siphons.needs)
    ]
    absent = Siphons((*needs, *hidden)).all_in(chart.equations.logarithms)
    faces = [~chart.flags(mask) for mask in itertools.islice(absent, most + 1)]
    if len(faces) <= most:
        faces = [face for face in faces if all(face[list(s)].any() for s in chart.simplices)]
    return np.array(sorted(faces, key=lambda face: (face.sum(), (~face).tolist())))


def on_face(chart: Chart, states: Floats, face: NDArray[np.bool_]) -> Floats:
    """Guesses in the model's own units, as integrated. An angle is taken to be in radians."""
    turns = [f(states[:, angle.variable]) for angle in chart.circles for f in (np.cos, np.sin)]
    whole = (
        np.column_stack([states, *turns, *[np.full(len(states), 0.5)] * len(chart.remainders)])
        * face
    )
    for simplex in chart.simplices:
        whole[:, simplex] = np.abs(whole[:, simplex]) / np.abs(whole[:, simplex]).sum(
            axis=1, keepdims=True
        )
    with np.errstate(all="ignore"):
        return np.where(chart.is_logarithm, np.maximum(np.log(whole), ABSENT), whole)


def _only_falls(rate: Expr, is_positive: Callable[[Expr], bool]) -> bool:
    """Whether every term is negative."""

    def is_above(expr: Expr) -> bool:
        if expr.is_Number:
            return bool(expr > 0)
        parts = [expr.base] if expr.is_Pow else expr.args
        return (
            is_positive(expr)
            if expr.is_Symbol
            else not expr.is_Function and all(map(is_above, parts))
        )

    return all(is_above(-term) for term in sympy.Add.make_args(rate))


def _guesses_needed(chart: Chart, face: NDArray[np.bool_], never_negative: frozenset[Expr]) -> int:
    """None where a population can only fall, and one where the rates per head are linear."""
    symbols, solved = chart.equations.symbols, face & ~chart.flags(chart.passive)
    gone = {
        symbol: sympy.Integer(0)
        for symbol, is_there in zip(symbols, face, strict=True)
        if not is_there
    }
    positive = {
        *never_negative,
        *(symbols[i] for i in members_of(chart.space.keeps_sign)),
    }
    is_linear = True
    for i in np.flatnonzero(solved):
        rate = chart.equations.rates[i]
        rate = per_head(rate, symbols[i]) if chart.is_logarithm[i] else rate
        rate = None if rate is None else rate.xreplace(gone)
        if rate is not None and _only_falls(rate, positive.__contains__):
            return 0
        is_linear &= rate is not None and affine(rate, symbols) is not None
    is_small = chart.size - chart.passive.bit_count() - chart.holds <= 2
    return 1 if is_linear else int(solved.sum()) * (_IN_A_PLANE if is_small else _BEYOND)


@functools.lru_cache(maxsize=256)
def is_lotka_volterra(chart: Chart) -> bool:
    return not chart.is_wide and _guesses_needed(chart, np.ones(chart.size, bool), frozenset()) == 1


def _faces_to_search(chart: Chart) -> NDArray[np.bool_]:
    if len(faces := faces_of(chart, _MOST_FACES)) <= _MOST_FACES:
        return faces
    logarithms, siphons = chart.equations.logarithms, chart.space.siphons
    own = logarithms & (1 << chart.visible) - 1
    absent = [0, siphons.largest(own), *(siphons.largest(each) for each in chart.species)]
    absent += [siphons.largest(own & ~each) for each in chart.species]
    return np.array([~chart.flags(mask) for mask in dict.fromkeys(absent)])


@functools.lru_cache(maxsize=256)
def search_guesses(chart: Chart, never_negative: frozenset[Expr]) -> Floats:
    """None where there is no root, none could attract, or one would lie on another circle; and
    none in a whole community, where a few faces among so many would find nothing.

    Knowing which parameters are `never_negative` only saves guesses that would fail.
    """
    space, n = chart.space, chart.visible
    if space.is_forced or space.rings or space.keeps_volume or chart.is_wide:
        return np.empty((0, chart.size))
    sizes, share = sizes_of(chart.model), even_shares(MAX_GUESSES, n)
    is_positive = chart.flags(space.keeps_sign)[:n]
    states = sizes * np.where(is_positive, 10 ** (6 * share - 3), np.sinh(12 * share - 6))
    for i in {i for bound in space.bounds for i in bound.members}:
        states[::2, i] = share[::2, i]
    for angle in chart.circles:
        states[:, angle.variable] = 2 * math.pi * share[:, angle.variable]
    states[0] = sizes

    faces = _faces_to_search(chart)
    counts = (
        min(_guesses_needed(chart, face, never_negative), MAX_GUESSES // len(faces))
        for face in faces
    )
    return np.vstack([on_face(chart, states[:k], f) for k, f in zip(counts, faces, strict=True)])
