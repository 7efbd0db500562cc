"""Jumps and the state space: a structure holds only if the flow and every jump keep it."""

import copy
from collections.abc import Iterator, Sequence

import numpy as np
import sympy

from sweep.models.expressions import TIME, Expr, evaluate, function_name
from sweep.models.jumps import Jump, from_nothing
from sweep.space.algebra import call, magnitude, parts_of
from sweep.space.probe import ROUNDING, Floats, Probe
from sweep.space.siphons import mask_of, members_of


def that_can_happen(
    jumps: Sequence[Jump], symbols: Sequence[Expr], is_live: bool
) -> tuple[Jump, ...]:
    """Once the inputs have ended, a condition that nothing moves sets off no more resets."""

    def can_happen(jump: Jump) -> bool:
        is_over = jump.is_reset and not (is_live or jump.condition.has(TIME, *symbols))
        return jump.condition != 0 and bool(jump.changes(symbols)) and not is_over

    return tuple(j._replace(at_start=j.at_start and is_live) for j in jumps if can_happen(j))


def mixed_rates(
    rates: Sequence[Expr], jumps: Sequence[Jump], symbols: Sequence[Expr]
) -> tuple[Expr, ...]:
    """The rates plus each jump's changes, with a weight that varies with time and its condition.

    What these conserve, or are periodic in, the flow and the jumps do each by itself.
    """
    mixed = list(rates)
    for number, jump in enumerate(jumps, 1):
        switches = (p for p in parts_of(jump.condition) if function_name(p) == "step")
        weight = sum((call("atan", p.args[0]) ** 2 for p in switches), call("sin", number * TIME))
        for i, value in jump.changes(symbols).items():
            mixed[i] += (2 + weight) * (value - symbols[i])
    return tuple(mixed)


def mixed(probe: Probe) -> Probe:
    """The rates of a map are its changes already."""
    if probe.is_discrete or not probe.jumps:
        return probe
    twin = copy.copy(probe)
    twin.rates = mixed_rates(probe.rates, probe.jumps, probe.symbols)
    return twin


def _after(probe: Probe, jump: Jump, states: Floats, i: int) -> Floats:
    """Variable i after the jump: exactly 0 where only rounding is left."""
    known = probe.known(states)
    with np.errstate(all="ignore"):
        value = evaluate(jump.values[i], known) + np.zeros(states.shape[1])
        return np.where(np.abs(value) <= ROUNDING * magnitude(jump.values[i], known), 0.0, value)


def images(probe: Probe, states: Floats, members: Sequence[int]) -> Iterator[Floats]:
    """For each jump: where it takes these variables, from the states at which it can happen."""
    for jump in probe.jumps:
        happens = np.broadcast_to(evaluate(jump.condition, probe.known(states)), states.shape[1])
        moved = states.copy()
        moved[list(members)] = [_after(probe, jump, states, i) for i in members]
        yield np.where(happens != 0, moved, np.nan)


def from_zero(probe: Probe, jump: Jump, i: int) -> Floats:
    starts = dict(zip(probe.symbols, probe.start.tolist(), strict=True))
    return from_nothing(jump.values[i], probe.symbols[i], starts, probe.typical)


def restocked(probe: Probe, jumps: Sequence[Jump]) -> int:
    """The variables that one of these can raise from 0."""
    pairs = ((jump, i) for jump in jumps for i in jump.changes(probe.symbols))
    return mask_of([*{i for jump, i in pairs if (from_zero(probe, jump, i) > 0).any()}])


def with_quotas_cut(probe: Probe, populations: int) -> tuple[Jump, ...]:
    """No more can be taken from a population than there is."""

    def cut(jump: Jump) -> Jump:
        values = list(jump.values)
        for i in members_of(populations):
            if (from_zero(probe, jump, i) < 0).any():
                values[i] = call("max", values[i], sympy.Integer(0))
        return jump._replace(values=tuple(values))

    return tuple(map(cut, probe.jumps))


def map_keeps_volume(probe: Probe, variables: Sequence[int], populations: int) -> bool:
    """Whether the determinant is 1 or -1, with populations as logarithms."""
    states, step, columns = probe.states(True, 0.3), 1e-6, []
    with np.errstate(all="ignore"):
        for j in variables:
            ends = np.array([states, states])
            ends[:, j] *= np.array([[1 + step], [1 - step]])
            up, down = (end[list(variables)] + probe.at(end, variables) for end in ends)
            columns.append((up - down) / (2 * step * states[j]))
        volume = np.abs(np.linalg.det(np.nan_to_num(np.array(columns)).T))
        for i in members_of(populations):
            volume *= states[i] / (states[i] + probe.at(states, [i])[0])
        return bool(np.median(np.abs(volume - 1)) < 1e-7)
