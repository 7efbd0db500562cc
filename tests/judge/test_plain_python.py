"""The whole engine as plain Python, with every index checked, against the compiled one."""

import numpy as np
import pytest
from sweep.kernels.judge.run import Run
from sweep.kernels.structs import as_numpy
from sweep.kernels.structs.layout import slots_of

import sweep
from sweep import Model
from sweep.kernels import cells

LORENZ = Model({"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"}, initial=[1, 1, 20])
MAY_LEONARD = Model(
    {"x": "x*(1 - x - 0.8*y - 1.4*z)", "y": "y*(1 - y - 0.8*z - 1.4*x)"}
    | {"z": "z*(1 - z - 0.8*x - 1.4*y)"},
    initial=[0.5, 0.3, 0.2],
)
SLOW_SPIRAL = Model(
    {"x": "x*(1e-4 - s) - y", "y": "y*(1e-4 - s) + x"}, initial=[0.1, 0], helpers={"s": "x^2 + y^2"}
)
RUNS = {
    "cycles, laps and deaths": (
        "omnivory",
        {"points": {"beta": [2, 0.14, 0.2], "delta": [1, 1, 0.1]}, "exponents": 3},
    ),
    "chaos": (LORENZ, {"initial": [[1, 1, 20], [2, 1, 25]], "max_steps": 20_000}),
    "heteroclinic": (MAY_LEONARD, {"initial": MAY_LEONARD.initial}),
    "spiral": (SLOW_SPIRAL, {}),
    "creep": (Model({"x": "x*(1 - x - y)", "y": "y*(x - 1 + 1e-5)"}), {"initial": [0.5, 0.5]}),
    "forced": (Model({"x": "v", "v": "x - x^3 - 0.3*v + 0.28*cos(1.2*t)"}, initial=[1, 0]), {}),
    "failures": (Model({"x": "sqrt(a) + x^2"}, {"a": 1}), {"axes": {"a": [1, -1]}}),
    "pulses": (Model({"x": "-x"}, events=[{"every": 1, "set": {"x": "x*exp(3.3 - x)"}}]), {}),
    "resets": (
        Model({"v": "I - v"}, {"I": 2}, [0], events=[{"when": "v > 1", "set": {"v": 0}}]),
        {"axes": {"I": [0.5, 1, 2]}},
    ),
    "a map": (
        Model({"N": "N*exp(r - N)"}, {"r": 1}, discrete=True),
        {"axes": {"r": [-1, 1.5, 2.6, 3]}},
    ),
    "horizon": ("omnivory", {"max_time": 200, "early_exit": False}),
}


def spoil(memory, kinds):
    if memory.dtype.names:
        for name in memory.dtype.names:
            spoil(memory[name], kinds)
    elif memory.dtype.kind in kinds:
        memory[...] = {"f": -12345.678, "b": True, "i": 987_654}[memory.dtype.kind]


def spoil_what_must_not_matter(monkeypatch):
    """Scratch before each visit, and before each start all that the last one left behind."""
    attend, reset_run = cells.attend, cells.reset_run

    def spoiled_attend(problem, *others):
        scratch = as_numpy(problem.scratch)
        for name in set(scratch.dtype.names) - {"probe"}:  # It is large, and `linearise`'s own.
            spoil(scratch[name], "fb")
        return attend(problem, *others)

    def spoiled_reset(problem, run, state):
        constants, period = as_numpy(run.orbit.constants).copy(), run.orbit.forcing_period
        for name in slots_of(Run).keys() - {"allowance", "attractors"}:
            spoil(as_numpy(run)[name], "fbi")
        as_numpy(run.orbit.constants)[:], run.orbit.forcing_period = constants, period
        reset_run(problem, run, state)

    monkeypatch.setattr(cells, "attend", spoiled_attend)
    monkeypatch.setattr(cells, "reset_run", spoiled_reset)


@pytest.mark.parametrize("name", RUNS)
def test_results_are_the_same_whatever_was_left_in_memory(name, monkeypatch):
    model, arguments = RUNS[name]
    arguments = arguments | ({} if name == "a map" else {"method": "taylor"})
    compiled = sweep.run(model, **arguments)
    monkeypatch.setenv("SWEEP_PLAIN_PYTHON", "1")
    spoil_what_must_not_matter(monkeypatch)
    plain = sweep.run(model, **arguments)
    for variable in compiled.data_vars:
        # NumPy's functions may differ from the C library's in the last bit.
        np.testing.assert_allclose(
            plain[variable], compiled[variable], 1e-6, 1e-9, err_msg=variable
        )


def test_a_rule_can_be_stopped_in(monkeypatch):
    def stop(*arguments):
        raise ZeroDivisionError

    monkeypatch.setenv("SWEEP_PLAIN_PYTHON", "1")
    monkeypatch.setattr("sweep.kernels.judge.checkpoint.reached_equilibrium", stop)
    with pytest.raises(ZeroDivisionError):
        sweep.run("food_chain")


def test_orbits_and_equilibria_are_the_same(monkeypatch):
    def both():
        orbit = sweep.trajectory("food_chain", duration=20, samples=9)
        return orbit.state, sweep.equilibria("food_chain", guesses=1).state

    compiled = both()
    monkeypatch.setenv("SWEEP_PLAIN_PYTHON", "1")
    for plain, expected in zip(both(), compiled, strict=True):
        np.testing.assert_allclose(plain, expected, 1e-9)
