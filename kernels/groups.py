"""Populations that feed each other: life stages, patches, the stages of a disease.

Each is a logarithm, so a rate per head depends on their ratios. While they are rare, they follow a
linear system, and all grow at its leading rate.
"""

import math

import numpy as np

from .arrays import Flags, Matrix, Vector
from .linalg import eigenvalues, largest_real_part, take_logarithms
from .options import kernel
from .problem import Problem

# A weaker link runs through a density that has been lowered out of the equations.
_NO_LINK = 1e-100
# Of a rate: with less, a product of rare densities is a small part of the inflow.
_PRODUCT_SHARE = 0.1


@kernel
def effect_of(problem: Problem, matrix: Matrix, j: int, i: int) -> float:
    """What the species of variable j, scaled as a whole, does to row i of a derivative."""
    species, total = problem.species[j], 0.0
    if not species:
        return matrix[i, j]
    for k in range(problem.variables):
        if problem.species[k] == species:
            total += matrix[i, k]
    return total


@kernel
def is_bystander(problem: Problem, i: int) -> bool:
    """Whether it only trails the others, so that an effect on it shows nothing."""
    return problem.is_passive[i] or problem.is_follower[i]


@kernel
def largest_effect(problem: Problem, j: int) -> float:
    """After `linearise`: the most that the species of variable j does to any rate."""
    effect = 0.0
    for i in range(problem.variables):
        if not is_bystander(problem, i):
            effect = max(effect, abs(effect_of(problem, problem.scratch.jacobian, j, i)))
    return effect


@kernel
def is_fed_by(problem: Problem, sources: Flags, i: int) -> bool:
    """After `linearise`: whether i is a follower that has most of its inflow from `sources`."""
    jacobian, inflow = problem.scratch.jacobian, 0.0
    for j in range(problem.variables):
        if sources[j] and j != i:
            inflow += jacobian[i, j]
    return problem.is_follower[i] and inflow > -0.5 * jacobian[i, i]


@kernel
def is_fed_by_a_product(problem: Problem, rare: Flags, i: int) -> bool:
    """After `linearise`: whether its inflow per head shrinks as all the rare ones do together."""
    gain = 0.0
    for j in range(problem.variables if problem.is_fed[i] else 0):
        if rare[j] and problem.is_population[j]:
            gain += problem.scratch.jacobian[i, j]
    return gain > _PRODUCT_SHARE * abs(problem.scratch.rate[i])


@kernel
def plummets(problem: Problem, derivative: Matrix, own: float, rare: Flags, i: int) -> bool:
    """Whether jumps multiply it by a factor that vanishes with the rare ones. It then falls ever
    faster, and has no growth rate. Without that, its row of the derivative adds up to `own`."""
    gain = -own
    for j in range(problem.variables if problem.has_jumps else 0):
        if rare[j] and problem.is_population[j]:
            gain += derivative[i, j]
    return problem.has_jumps and gain > _PRODUCT_SHARE


@kernel
def _set_sources(problem: Problem, links: Matrix, among: Flags, i: int) -> int:
    """Make free variable i and, of `among`, all that feed it through any number of links."""
    free, taken, size, done = problem.scratch.free, problem.scratch.is_source, 1, 0
    free[0] = i
    for j in range(problem.variables if problem.is_fed[i] else 0):
        taken[j] = j == i
    while done < size:
        k, done = free[done], done + 1
        for j in range(problem.variables if problem.is_fed[k] else 0):
            if among[j] and links[k, j] > _NO_LINK and not taken[j]:
                free[size], size, taken[j] = j, size + 1, True
    problem.scratch.algebra.size = size
    return size


@kernel
def effect_with_followers(problem: Problem, j: int) -> float:
    """`largest_effect`, of j or of what it feeds, such as its own past. Uses the algebra."""
    effect = largest_effect(problem, j)
    for k in range(problem.variables):
        if problem.is_follower[k] and not problem.is_follower[j]:
            _set_sources(problem, problem.scratch.jacobian, problem.is_population, k)
            if problem.scratch.is_source[j]:
                effect = max(effect, largest_effect(problem, k))
    return effect


@kernel
def _rare_multipliers(problem: Problem) -> bool:
    """The projection matrix of a map is similar to its Jacobian, each row times its growth."""
    scratch, algebra = problem.scratch, problem.scratch.algebra
    for row in range(algebra.size):
        k = scratch.free[row]
        for column in range(algebra.size):
            link = scratch.jacobian[k, scratch.free[column]] + (column == row)
            algebra.matrix[row, column] = np.exp(scratch.rate[k]) * link
    if algebra.size == 1:  # Its own growth, which needs no Jacobian.
        algebra.real[0], algebra.imaginary[0] = scratch.rate[scratch.free[0]], 0.0
    elif eigenvalues(algebra):
        take_logarithms(algebra, 0.0)
    else:
        return False
    return True


@kernel
def rare_spectrum(problem: Problem) -> bool:
    """After `linearise`: the eigenvalues of the linear system of the free variables.

    Its matrix is similar to one with the Jacobian's links, whose rows add up to the rates.
    """
    scratch, algebra = problem.scratch, problem.scratch.algebra
    if problem.is_discrete:
        return _rare_multipliers(problem)
    for row in range(algebra.size):
        k, inflow = scratch.free[row], 0.0
        for column in range(algebra.size):
            is_link = problem.is_fed[k] and column != row
            link = max(scratch.jacobian[k, scratch.free[column]], 0.0) if is_link else 0.0
            algebra.matrix[row, column] = link
            inflow += link
        algebra.matrix[row, row] = scratch.rate[k] - inflow
    return eigenvalues(algebra)


@kernel
def growth_when_rare(problem: Problem, rare: Flags, i: int) -> float:
    """After `linearise`, whatever the proportions are there. Uses the algebra."""
    algebra = problem.scratch.algebra
    if _set_sources(problem, problem.scratch.jacobian, rare, i) == 1:
        return problem.scratch.rate[i]
    if not rare_spectrum(problem):
        return math.nan
    return largest_real_part(algebra)


@kernel
def change_when_rare(
    problem: Problem, derivative: Matrix, change: Vector, rare: Flags, i: int
) -> float:
    """The same over one period, from the derivative of a pass and the change in it."""
    algebra, free = problem.scratch.algebra, problem.scratch.free
    if _set_sources(problem, derivative, rare, i) == 1:
        return change[i]
    for row in range(algebra.size):
        gain = np.exp(change[free[row]] - change[i])
        for column in range(algebra.size):
            algebra.matrix[row, column] = gain * derivative[free[row], free[column]]
    if not eigenvalues(algebra):
        return math.nan
    largest = 0.0
    for row in range(algebra.size):
        largest = max(largest, np.hypot(algebra.real[row], algebra.imaginary[row]))
    return change[i] + np.log(largest)
