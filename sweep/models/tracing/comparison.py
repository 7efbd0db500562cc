"""The equations against the function that they came from, at seeded states and parameters."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sweep.errors import SweepError
from sweep.models.tracing.copying import Copier
from sweep.models.tracing.failures import Untraceable
from sweep.models.tracing.problem import Problem
from sweep.models.tracing.rereading import Reread

# Share of the size of a rate's terms: far above rounding, and below any real term.
_TOLERANCE = 1e-9
# Of each probe: a factor on the start, the latest time, and whether signs and parameters vary.
_PROBES = [
    (1, 1, False, False),
    (1, 10, False, True),
    (0.01, 100, False, False),
    (30, 1000, False, True),
    (1, 10, True, False),
    (0.1, 100, True, True),
]


def _probes(problem: Problem) -> Iterator[tuple[float, Any, dict[str, Any]]]:
    random = np.random.default_rng(0)

    def near(value: Any, spread: float) -> Any:
        sizes = np.abs(value)
        typical = np.mean(sizes) or 1.0
        return np.where(sizes > 0, value, typical) * random.lognormal(0, spread, np.shape(value))

    for factor, latest, has_signs, has_values in _PROBES:
        state = factor * near(problem.start, 0.3)
        state *= random.choice([-1, 1], len(state)) if has_signs else 1
        values = {name: near(value, 0.1) for name, value in problem.values.items() if has_values}
        yield random.uniform(0, latest), state, values


def compare(problem: Problem, equations: Reread) -> None:
    rhs, is_compared = Copier({}).copy(problem.rhs), np.zeros(len(problem.names), bool)
    for t, state, values in _probes(problem):
        try:
            result = rhs(t, state.copy(), *problem.arguments(problem.values | values))
            wanted = np.array(result, complex).reshape(state.shape)
        except Untraceable:
            raise
        except Exception:  # It need not have a value everywhere.
            continue
        found, sizes = (equations.rates(t, state, values, flag) for flag in (False, True))
        has_value = np.isfinite(wanted) & (wanted.imag == 0)
        is_compared |= has_value
        allowed = _TOLERANCE * np.where(np.isfinite(sizes), sizes, abs(wanted))
        # Terms that SymPy has cancelled leave their rounding in the function alone.
        allowed += 1e-13 * abs(wanted[has_value]).max(initial=0) * (sizes == 0)
        for k in np.flatnonzero(has_value & ~(abs(found - wanted) <= allowed)):
            raise SweepError(
                f"The traced equations differ from the function: at a trial state the rate of "
                f"{problem.names[k]} is {found[k]:.10g}, and the function gives "
                f"{wanted[k].real:.10g}. Let it depend on its arguments alone, with no random "
                "numbers, nothing kept between calls, and no arrays of integers or single "
                "precision for its results."
            )
    if not is_compared.all():
        raise SweepError(
            f"The function gives no finite rate of {problem.names[is_compared.argmin()]} near the "
            "start, so its equations cannot be checked. Give an `initial` at which it has one."
        )
