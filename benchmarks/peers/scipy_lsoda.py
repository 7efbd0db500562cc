"""SciPy's LSODA through `odeint`, which has no Python between its steps, with a Jacobian."""

import warnings

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from benchmarks.cases import Floats
from benchmarks.stiff_cases import MOST_STEPS, Cell, Flow, StiffCase


def flow(case: StiffCase, tolerance: float) -> Flow:
    rates, jacobian = case.rates, case.jacobian

    def integrate(cell: Cell, state: Floats, time: float) -> Floats:
        values = [cell[name] for name in case.parameters]
        with warnings.catch_warnings(action="error", category=ODEintWarning):
            try:
                path = odeint(
                    lambda y, _: rates(y.tolist(), values),
                    state,
                    [0.0, time],
                    Dfun=lambda y, _: jacobian(y.tolist(), values),
                    rtol=tolerance,
                    atol=tolerance * case.small,
                    mxstep=MOST_STEPS,
                )
            except ODEintWarning:
                return np.full(len(state), np.nan)
        return np.asarray(path[-1])

    return integrate
