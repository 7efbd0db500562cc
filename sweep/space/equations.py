"""The rates and jumps of one case, and the probes that try them."""

import math

import numpy as np

from sweep.models.expressions import Expr
from sweep.models.jumps import Jump
from sweep.models.model import Model
from sweep.space import jumping
from sweep.space.cases import Case, plain_cases_of
from sweep.space.probe import SAMPLES, Probe
from sweep.space.timing import timing_of
from sweep.space.wrapping import unwrapped

# Decades on each side of the typical parameters. Signs are judged near them, so that b - d keeps
# its own: a cell where that fails is computed again. What limits a search must hold far away.
_NEAR, _FAR = 0.02, 1.5


def probes_of(
    model: Model, case: Case, rates: tuple[Expr, ...], jumps: tuple[Jump, ...], is_live: bool
) -> list[Probe]:
    cases, symbols = plain_cases_of(model), tuple(model.variable_symbols.values())
    typical, times = cases.typical(case), np.linspace(0, SAMPLES * math.sqrt(2), SAMPLES)
    if is_live:
        times = np.append(times, timing_of(model).ladder(typical, 1)[:-40])
    return [
        Probe(
            symbols,
            rates,
            model.initial,
            typical,
            cases.shares,
            times,
            decades,
            jumps,
            model.discrete,
        )
        for decades in (_NEAR, _FAR)
    ]


def equations_of(
    model: Model, case: Case, is_live: bool, declared: int
) -> tuple[tuple[Expr, ...], tuple[Jump, ...]]:
    """The rates and the jumps of a case."""
    cases, timing = plain_cases_of(model), timing_of(model)
    rates = cases.applied(case, timing.live if is_live else timing.settled)
    if not model.jumps:
        return rates, ()
    symbols = tuple(model.variable_symbols.values())
    given = timing.live_jumps if is_live else timing.settled_jumps
    jumps = tuple(cases.applied_to_jump(case, jump) for jump in given)
    jumps = jumping.with_quotas_cut(probes_of(model, case, rates, jumps, is_live)[0], declared)
    if model.discrete and not is_live:
        changes = jumps[0].increments(symbols)
        jumps = (
            jumps[0]._replace(values=unwrapped(probes_of(model, case, changes, jumps, False)[0])),
        )
    if model.discrete:
        return jumps[0].increments(symbols), jumps
    return rates, jumping.that_can_happen(jumps, symbols, is_live)
