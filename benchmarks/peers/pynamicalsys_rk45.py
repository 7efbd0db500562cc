"""pynamicalsys, through its own Lyapunov routine. That returns no state, so the error is that of
its plain integration with the same settings, and its tangent has none."""

import functools
from typing import Any

import numpy as np
from pynamicalsys import ContinuousDynamicalSystem

from benchmarks.cases import Case, Floats, Solver
from benchmarks.peers.scalar_numba import compiled_parts, jit


@functools.cache
def _functions(case: Case) -> dict[str, Any]:
    densities, rates, tangent = compiled_parts(case)

    @jit
    def motion(time: float, y: Any, p: Any) -> Any:
        return np.array(rates(densities(y), p))

    @jit
    def jacobian(time: float, y: Any, p: Any) -> Any:
        x, matrix = densities(y), np.empty((3, 3))
        for j in range(3):
            unit = (1.0 * (j == 0), 1.0 * (j == 1), 1.0 * (j == 2))
            matrix[0, j], matrix[1, j], matrix[2, j] = tangent(x, p, unit)
        return matrix

    return {"equations_of_motion": motion, "jacobian": jacobian}


def solver(case: Case, tangents: int, tolerance: float) -> Solver:
    system = ContinuousDynamicalSystem(
        **_functions(case), system_dimension=3, number_of_parameters=2
    )
    system.integrator("rk45", atol=tolerance, rtol=1e-14 if case.is_logarithmic else tolerance)

    def one(p: Floats, horizon: float) -> Floats:
        if horizon != case.horizon:
            # `evolve_system` does not end on the horizon exactly.
            return np.asarray(system.trajectory(case.initial(0), float(horizon), p))[-1, 1:]
        system.lyapunov(case.initial(0), float(horizon), p, num_exponents=tangents)
        return np.full(3, np.nan)

    return lambda cells, horizon: np.array([[*one(p, horizon), np.nan] for p in cells])
