"""libroadrunner's CVODE: BDF on compiled rates. It takes no Jacobian, and makes its own."""

import functools
from typing import Any

import numpy as np
import roadrunner
import sympy

from benchmarks.cases import Floats
from benchmarks.stiff_cases import MOST_STEPS, Cell, Flow, StiffCase

roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)  # Failures are counted instead.


def _applied(operator: str, *operands: sympy.Expr) -> str:
    return f"<apply><{operator}/>{''.join(map(_mathml, operands))}</apply>"


def _mathml(expression: sympy.Expr) -> str:
    if expression.is_Symbol:
        return f"<ci>{expression}</ci>"
    if expression.is_Number:
        return f"<cn>{float(expression)!r}</cn>"
    if expression.is_Add:
        return _applied("plus", *expression.args)
    above, below = sympy.fraction(expression)
    if below != 1:
        return _applied("divide", above, below)
    if expression.is_Pow:  # Products, since `pow` would be called at every step.
        return _applied("times", *[expression.base] * int(expression.exp))
    return _applied("times", *expression.args)


@functools.cache
def _runner(case: StiffCase) -> Any:
    values = dict(zip(case.equations, case.start, strict=True)) | case.parameters
    declared = "".join(
        f'<parameter id="{name}" value="{value!r}" constant="false"/>'
        for name, value in values.items()
    )
    rules = "".join(
        f'<rateRule variable="{name}"><math xmlns="http://www.w3.org/1998/Math/MathML">'
        f"{_mathml(rate)}</math></rateRule>"
        for name, rate in zip(case.equations, case.expressions, strict=True)
    )
    return roadrunner.RoadRunner(
        '<?xml version="1.0" encoding="UTF-8"?>'
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model>'
        f"<listOfParameters>{declared}</listOfParameters><listOfRules>{rules}</listOfRules>"
        "</model></sbml>"
    )


def flow(case: StiffCase, tolerance: float) -> Flow:
    runner = _runner(case)

    def integrate(cell: Cell, state: Floats, time: float) -> Floats:
        for name, value in (*cell.items(), *zip(case.equations, state.tolist(), strict=True)):
            runner[name] = value
        cvode = runner.integrator
        cvode.stiff, cvode.maximum_num_steps = True, MOST_STEPS
        cvode.relative_tolerance, cvode.absolute_tolerance = tolerance, tolerance * case.small
        try:
            runner.oneStep(0.0, time, True)
        except RuntimeError:
            return np.full(len(state), np.nan)
        return np.array([runner[name] for name in case.equations])

    return integrate
