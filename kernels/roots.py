"""Every equilibrium that Newton's method finds from given guesses, with its eigenvalues.

A face is a choice of the populations that are present; a guess has the others at ABSENT.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrays import Constants, Flags, Vector
from .driver import StopFlag
from .groups import rare_spectrum
from .judge.rules.dying import REMOVAL
from .limits import NO_RATE
from .linalg import largest_real_part
from .machine import FLUSH_SUBNORMALS, swap_float_mode
from .newton import balance_stages, leading_rate, search
from .options import kernel
from .problem import Problem, constants_with_totals, is_absent, linearise, set_free, starting_scales
from .region import is_inside
from .structs import Struct, pointer_to

# Rounding alone moves the logarithm of a root that is nearly on a lower face by this much.
_SAME_ROOT = 3e-6


class Roots(NamedTuple):
    """By cell, face and root; then by variable. All start as NaN, and `found` as 0."""

    found: NDArray[np.int64]  # how many, by cell and face
    state: NDArray[np.float64]
    real: NDArray[np.float64]  # the eigenvalues within the face, then NaN
    imaginary: NDArray[np.float64]
    invasion: NDArray[np.float64]  # of each absent population
    outward_real: NDArray[np.float64]  # the eigenvalues out of the face, in the absent ones' places
    outward_imaginary: NDArray[np.float64]


class Finder(Struct):
    point: Vector
    scale: Vector
    absent: Flags
    constants: Constants
    problem: Problem


finder_at = pointer_to(Finder)


@kernel
def _is_new(finder: Finder, roots: Roots, cell: int, face: int) -> bool:
    for root in range(roots.found[cell, face]):
        distance = 0.0
        for i in range(finder.problem.variables):
            gap = abs(roots.state[cell, face, root, i] - finder.point[i])
            if not finder.problem.is_passive[i]:
                distance = max(distance, gap / finder.scale[i])
        if distance < _SAME_ROOT:
            return False
    return bool(roots.found[cell, face] < roots.state.shape[2])


@kernel
def _invade(finder: Finder, roots: Roots, at: tuple[int, int, int], i: int) -> None:
    """One species at a time, which matters where rates depend on ratios."""
    problem, scratch, algebra = (
        finder.problem,
        finder.problem.scratch,
        finder.problem.scratch.algebra,
    )
    for j in range(problem.variables):
        is_own = i == j or 0 < problem.species[i] == problem.species[j]
        scratch.left_out[j] = not (is_own and is_absent(problem, finder.point, j))
        scratch.guess[j] = finder.point[j] if scratch.left_out[j] else -REMOVAL
    linearise(problem, finder.constants, scratch.guess, finder.scale, 0.0)
    set_free(problem, scratch.left_out, -1)
    if not rare_spectrum(problem):
        return
    leading = largest_real_part(algebra)
    for row in range(algebra.size):
        place = (at[0], at[1], at[2], scratch.free[row])
        # One that a quota takes has no rate per head at 0.
        is_taken = leading < -NO_RATE
        roots.invasion[place] = -math.inf if is_taken else leading
        roots.outward_real[place] = -math.inf if is_taken else algebra.real[row]
        roots.outward_imaginary[place] = algebra.imaginary[row]


@kernel
def _store(finder: Finder, roots: Roots, cell: int, face: int) -> None:
    problem, point, root = finder.problem, finder.point, roots.found[cell, face]
    linearise(problem, finder.constants, point, finder.scale, 0.0)
    if math.isnan(leading_rate(problem)):
        return
    roots.found[cell, face] += 1
    for row in range(problem.scratch.algebra.size):
        roots.real[cell, face, root, row] = problem.scratch.algebra.real[row]
        roots.imaginary[cell, face, root, row] = problem.scratch.algebra.imaginary[row]
    for i in range(problem.variables):
        roots.state[cell, face, root, i] = point[i]
    for i in range(problem.variables):
        if is_absent(problem, point, i) and math.isnan(roots.invasion[cell, face, root, i]):
            _invade(finder, roots, (cell, face, root), i)


@kernel
def _try(finder: Finder, roots: Roots, cell: int, face: int) -> None:
    problem, point = finder.problem, finder.point
    for i in range(problem.variables):
        finder.absent[i] = is_absent(problem, point, i) or problem.is_passive[i]
    starting_scales(problem, point, finder.scale)
    set_free(problem, finder.absent, -1)
    balance_stages(problem, finder.constants, point, finder.scale)
    found = search(problem, finder.constants, point, finder.scale)
    if found and is_inside(problem, point, finder.scale) and _is_new(finder, roots, cell, face):
        _store(finder, roots, cell, face)


@kernel
def _try_between(finder: Finder, roots: Roots, cell: int, face: int) -> None:
    """A saddle lies between two stable states, and draws few guesses from outside."""
    state = roots.state[cell, face]
    for one in range(roots.found[cell, face]):
        for other in range(one):
            for eighths in range(1, 8):
                for i in range(finder.problem.variables):
                    gap = state[other, i] - state[one, i]
                    finder.point[i] = state[one, i] + gap * eighths / 8
                _try(finder, roots, cell, face)


def find_roots(
    address: int,
    constants: NDArray[np.float64],
    guesses: NDArray[np.float64],
    faces: NDArray[np.int64],
    roots: Roots,
    stop: StopFlag,
) -> None:
    finder, float_mode = finder_at(address), swap_float_mode(FLUSH_SUBNORMALS)
    for cell in range(constants.shape[0]):
        if stop[0]:
            break
        for j in range(constants_with_totals(finder.problem)):
            finder.constants[j] = constants[cell, j]
        for guess in range(guesses.shape[0]):
            for i in range(finder.problem.variables):
                finder.point[i] = guesses[guess, i]
            _try(finder, roots, cell, faces[guess])
        for face in range(roots.found.shape[1]):
            _try_between(finder, roots, cell, face)
    swap_float_mode(float_mode)
