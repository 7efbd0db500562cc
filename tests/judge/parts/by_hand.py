"""Problems, orbits and evidence that are written down, not integrated.

States are as integrated: a population's is its logarithm, and its rate is per head.
"""

import ctypes
import math

import numpy as np
from sweep.kernels.judge.evidence import record as records
from sweep.kernels.judge.evidence import section as sections
from sweep.kernels.judge.evidence.recurrence import Recurrence, reset_recurrence
from sweep.kernels.judge.evidence.shot import Shot
from sweep.kernels.judge.orbit import Orbit, close_window, reset_orbit, widen
from sweep.kernels.judge.rules.fates import Fates, reset_fates
from sweep.kernels.problem import Problem
from sweep.kernels.steppers.dense import curve_at
from sweep.kernels.structs import address_of, allocate, as_numpy
from sweep.kernels.structs.plain import view_at

from sweep.kernels.bank import Bank, bank_at
from sweep.kernels.launch import lapack_address

SETTINGS = {
    "exponents": 1,
    "tolerance": 1e-8,
    "early_exit": True,
    "chaos_efoldings": 500,
    "max_time": math.inf,
    "has_explicit": True,
    "max_steps": 2e6,
    "steps_set_horizon": True,
    "stiff_steps": 4e5,
}

_CALLBACKS = []  # An address does not keep its function alive.


def _c_function(function, arguments):
    _CALLBACKS.append(ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * arguments)(function))
    return ctypes.cast(_CALLBACKS[-1], ctypes.c_void_p).value


def fill(array, values):
    values = np.asarray(values)
    as_numpy(array)[tuple(map(slice, values.shape))] = values


def first(array, count):
    return list(as_numpy(array)[:count])


def make_problem(kinds, rates=None, **settings):
    """`kinds` has "p" for each population and "v" for each other variable."""
    problem, n = allocate(Problem), len(kinds)
    problem.variables = n
    fill(problem.is_population, [kind == "p" for kind in kinds])
    for name, value in (SETTINGS | settings).items():
        setattr(problem, name, value)
    state, slope = as_numpy(problem.scratch.probe.state), as_numpy(problem.scratch.probe.slope)

    def field(*addresses):
        # The tangent is tiny, so as an imaginary part it gives the derivative exactly.
        point = state[:n] + 1j * state[n : 2 * n]
        for i, rate in enumerate(rates(*point) if rates else [0.0] * n):
            slope[i, 0], slope[n + i, 0] = np.real(rate), np.imag(rate)

    problem.has_fed = True
    as_numpy(problem.floor)[:] = -np.inf
    problem.field, problem.scratch.algebra.dgeev = _c_function(field, 5), lapack_address()
    return problem


def make_orbit(problem, *path, time=100.0, steps=1000.0, step=0.1):
    """An orbit whose one window went through these states. Its scales are 1."""
    orbit = allocate(Orbit)
    reset_orbit(problem, orbit, np.array(path[0], float))
    fill(orbit.scale, [1.0] * problem.variables)
    extend(problem, orbit, *path)
    orbit.time, orbit.steps, orbit.step = time, steps, step
    return orbit


def extend(problem, orbit, *path):
    for state in path:
        for i, value in enumerate(state):
            widen(orbit.window.range, i, value, value)
    fill(orbit.state, path[-1])
    close_window(problem, orbit)


def read_only(orbit):
    view = view_at(Orbit, address_of(orbit))
    as_numpy(view).flags.writeable = False
    return view


def make_section(problem, returns=(), variable=0):
    """One return in each unit of time and each 50 steps."""
    section = allocate(sections.Section)
    sections.reset_section(section)
    sections.set_section(section, variable, 0.0)
    for count, point in enumerate(returns):
        sections.add_return(problem, section, point, float(count), 50.0 * count)
    return section


def make_recurrence(periodic_since=math.inf):
    recurrence = allocate(Recurrence)
    reset_recurrence(recurrence)
    recurrence.periodic_since = periodic_since
    return recurrence


def make_shot(change, derivative, period=10.0):
    """A pass of one return from the origin, in which every variable ranged over 1."""
    shot, n = allocate(Shot), len(change)
    shot.period, shot.returns = period, 1
    fill(shot.change, change)
    fill(shot.derivative, derivative)
    fill(shot.range.low, [-0.5] * n)
    fill(shot.range.high, [0.5] * n)
    return shot


def make_record(problem, orbit, batches=16, returns=10, **series):
    """Summarised batches of 10 units of time. Each series is by batch and variable, or less."""
    record, n = allocate(records.Record), problem.variables
    records.reset_record(record)
    records.begin_record(problem, orbit, record)
    record.began = orbit.time - 10.0 * batches
    defaults = {"stretch": 0.0, "change": 0.0, "integral": 0.0, "low": -1.0, "high": 1.0}
    given = {k: np.broadcast_to(v, (batches, n)) for k, v in (defaults | series).items()}
    for index in range(batches):
        batch = record.batches[record.count]
        batch.duration, batch.returns = 10.0, returns
        fill(batch.sums, [given[name][index] for name in ("stretch", "change", "integral")])
        for extent in (batch.range, batch.section_range):
            fill(extent.low, given["low"][index])
            fill(extent.high, given["high"][index])
        records.close_batch(problem, orbit, record)
    records.summarise(problem, record)
    return record


def make_fates(problem, orbit):
    fates = allocate(Fates)
    reset_fates(problem, orbit, fates)
    return fates


def make_bank(polynomials, tangents=0):
    """Lane 0 has just stepped from time 0 to 1, each row along its polynomial in time."""
    bank = allocate(Bank)
    bank.variables = len(polynomials) // (tangents + 2) if tangents else len(polynomials)
    bank.tangents, bank.time[0], bank.last_step[0] = tangents, 1.0, 1.0
    for row, terms in enumerate(polynomials):
        bank.previous[row, 0], bank.state[row, 0] = terms[0], sum(terms)

    def interpolate(address, curve_address, row, lane):
        curve = curve_at(curve_address)
        curve.degree, curve.unit = len(polynomials[row]) - 1, bank_at(address).last_step[lane]
        fill(curve.terms, polynomials[row])

    bank.interpolate = _c_function(interpolate, 4)
    return bank
