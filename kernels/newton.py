"""Newton's method for equilibria of the free variables."""

import math

import numpy as np

from .arrays import Constants, Vector, copy
from .limits import TINY
from .linalg import eigenvalues, largest_real_part, solve, take_logarithms
from .options import kernel
from .problem import Problem, fastest_rate, linearise, own_units, restrict

# Of the fastest rate: slower ones are lost in its rounding, and count as neutral.
NEUTRAL_RATE = 1e-12
# The same: a shift of the Jacobian by this much keeps rounding from sliding along a line of roots.
STEADYING_SHIFT = 1e-8

# Of the fastest rate: the shift in a search, just above rounding so that it biases no root.
_SEARCH_SHIFT = 1e-14
# Of the scales: after a step this short the root is exact to rounding.
_FOUND_STEP = 1e-10
# Iterations: a search that has not converged by then is wandering.
_SEARCH_STEPS = 40
# Of a density: one step divides or multiplies it by 20 at most, which also keeps it positive.
_LARGEST_FALL, _LARGEST_RISE = -0.95, 19.0
# Steps: after so many of the largest falls, the root is at a density of 0 or below.
_MOST_FALLS = 8
# Rounds: each brings a chain of stages one link nearer to its proportions.
_BALANCING_ROUNDS = 2
# The square of a ratio: no step makes up for a total so much larger than its variables.
_OUT_OF_REACH = 1e40
# Of the scales: well beyond the split that rounding makes in a double root.
_ASIDE = 1e-6
# Of that: a step back leaves half of it at a double root, and nothing at a simple one.
_LEFT = 0.25


@kernel
def newton_step(problem: Problem, shift: float) -> float:
    """After `linearise`: leave the step in `algebra.vector`, and return its size."""
    scratch, algebra = problem.scratch, problem.scratch.algebra
    restrict(problem, scratch.jacobian, shift + TINY)
    for row in range(algebra.size):
        algebra.vector[row] = -scratch.rate[scratch.free[row]]
    return solve(algebra)


@kernel
def pull_to_totals(problem: Problem, totals: Constants, point: Vector, scale: Vector) -> bool:
    """After `linearise`: add a flow towards each conserved total, so that one root is left.

    The constants go on with each one's weights and then its value. False if one is out of reach.
    """
    if not problem.totals:
        return True
    n, scratch, speed = problem.variables, problem.scratch, fastest_rate(problem) + TINY
    slope = scratch.slope
    for total in range(problem.totals):
        first = problem.constant_count + total * (n + 1)
        excess, square = -totals[first + n], TINY
        for i in range(n):
            value = own_units(problem, point[i], i)
            excess += totals[first + i] * value
            slope[i] = totals[first + i] * (value if problem.is_population[i] else scale[i])
            square += slope[i] * slope[i]
        if excess * excess > _OUT_OF_REACH * square:
            return False
        for i in range(n):
            scratch.rate[i] -= speed * slope[i] * excess / square
            for j in range(n):
                scratch.jacobian[i, j] -= speed * slope[i] * slope[j] / square
    return True


@kernel
def balance_stages(problem: Problem, constants: Constants, point: Vector, scale: Vector) -> None:
    """Move each free population that is fed to where its inflow meets its losses.

    Its rate is exponential in a ratio, so Newton's method needs the proportions roughly right.
    """
    scratch = problem.scratch
    for _ in range(_BALANCING_ROUNDS):
        for row in range(scratch.algebra.size):
            i = scratch.free[row]
            if problem.is_fed[i] and problem.is_discrete:
                linearise(problem, constants, point, scale, 0.0)
                point[i] += 0.5 * scratch.rate[i]
            elif problem.is_fed[i]:
                linearise(problem, constants, point, scale, 0.0)
                inflow = -scratch.jacobian[i, i]
                if inflow > max(scratch.rate[i], 0.0):
                    point[i] += np.log(inflow / (inflow - scratch.rate[i]))


@kernel
def search(problem: Problem, constants: Constants, point: Vector, scale: Vector) -> bool:
    """Move `point` to an equilibrium from far away, if one can be found.

    Populations step in density, not in its logarithm: rates per head are nearly linear in it.
    """
    algebra, falls = problem.scratch.algebra, 0
    for _ in range(_SEARCH_STEPS):
        linearise(problem, constants, point, scale, 0.0)
        if not pull_to_totals(problem, constants, point, scale):
            return False
        size = newton_step(problem, _SEARCH_SHIFT * fastest_rate(problem))
        if size == math.inf:
            return False
        fell = False
        for row in range(algebra.size):
            i, change = problem.scratch.free[row], algebra.vector[row]
            if problem.is_population[i]:
                fell |= change < _LARGEST_FALL
                point[i] += math.log1p(min(max(change, _LARGEST_FALL), _LARGEST_RISE))
            else:
                point[i] += change * scale[i]
                scale[i] = max(scale[i], abs(point[i]))
        falls += fell
        if falls > _MOST_FALLS:
            return False
        if size < _FOUND_STEP:
            return True
    return False


@kernel
def is_simple_root(problem: Problem, constants: Constants, root: Vector, scale: Vector) -> bool:
    """Whether one step leads back to it from a little way along its slowest direction.

    Towards a multiple root, which rounding can split, a step goes half the way at most.
    Uses `scratch.guess`, and leaves the linearisation there.
    """
    scratch, algebra, beside = problem.scratch, problem.scratch.algebra, problem.scratch.guess
    linearise(problem, constants, root, scale, 0.0)
    pull_to_totals(problem, constants, root, scale)
    restrict(problem, scratch.jacobian, TINY)
    for row in range(algebra.size):
        algebra.vector[row] = math.cos(2.0 * row)
    length = solve(algebra)
    copy(root, beside, problem.variables)
    for row in range(algebra.size):
        i = scratch.free[row]
        beside[i] += _ASIDE * scale[i] * algebra.vector[row] / length
    linearise(problem, constants, beside, scale, 0.0)
    pull_to_totals(problem, constants, beside, scale)
    newton_step(problem, 0.0)
    is_back = True
    for row in range(algebra.size):
        i = scratch.free[row]
        is_back &= abs((beside[i] - root[i]) / scale[i] + algebra.vector[row]) < _LEFT * _ASIDE
    return is_back


@kernel
def leading_rate(problem: Problem) -> float:
    """After `linearise`: find the free block's eigenvalues, and return the largest real part.

    For a map they are the logarithms of its multipliers, and so stable where those of a flow are.
    """
    algebra = problem.scratch.algebra
    restrict(problem, problem.scratch.jacobian, 0.0)
    if not eigenvalues(algebra):
        return math.nan
    if problem.is_discrete:
        take_logarithms(algebra, 1.0)
    return largest_real_part(algebra)
