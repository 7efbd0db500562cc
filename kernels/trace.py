"""Orbits to look at: the state at given times, and at maxima or crossings of a section."""

import math
from typing import Annotated, Any, NamedTuple

from .bank import Bank, Flags, Vector, empty_lane, load_lane, log_length, seed_tangents
from .limits import LANES, MAX_ROWS
from .options import kernel
from .problem import Constants, Problem, first_step, starting_scales
from .simd.machine import FLUSH_SUBNORMALS, call, lowest_bit, swap_float_mode
from .simd.memory import Array, Struct, pointer_to
from .steppers.dense import crossing, evaluate, fit, turning_point, value_at

MAXIMA = 0  # a value of `Events.direction`; +1 and -1 are crossings upwards and downwards

_STEPS_BETWEEN_CHECKS = 4096


class Samples(NamedTuple):
    constants: Any  # run, constant
    left_out: Any  # run, variable: of the tangent
    times: Any  # run, sample
    states: Any  # run, sample, variable: the first sample is given, the others start as NaN
    stretch: Any  # run, sample, tangent: the logarithm of its length


class Events(NamedTuple):
    variable: int
    direction: int
    level: Any  # run
    states: Any  # run, event, variable; a run ends when its row is full, unless it has no room


class Tracer(Struct):
    stepper: int
    run: Annotated[Any, Array(int, (LANES,))]
    sample: Annotated[Any, Array(int, (LANES,))]
    event: Annotated[Any, Array(int, (LANES,))]
    state: Annotated[Any, Array(float, (MAX_ROWS,))]
    scale: Vector
    left_out: Flags
    constants: Constants
    problem: Problem
    bank: Bank


tracer_at = pointer_to(Tracer)


@kernel
def _note_stretch(bank: Bank, lane: int, samples: Samples, run: int, sample: int) -> None:
    for tangent in range(bank.tangents):
        samples.stretch[run, sample, tangent] = log_length(bank, lane, tangent)


@kernel
def _begin(tracer: Tracer, lane: int, run: int, samples: Samples) -> None:
    problem, bank, n = tracer.problem, tracer.bank, tracer.problem.variables
    for j in range(problem.constant_count):
        tracer.constants[j] = samples.constants[run, j]
    for i in range(n):
        tracer.state[i], tracer.left_out[i] = samples.states[run, 0, i], samples.left_out[run, i]
    starting_scales(problem, tracer.state, tracer.scale)
    seed_tangents(tracer.state, n, bank.tangents, tracer.scale, tracer.left_out)
    load_lane(bank, lane, tracer.state, tracer.constants, problem.constant_count)
    for i in range(n):
        bank.scale[i, lane] = tracer.scale[i] * tracer.problem.error_floor[i]
        bank.level[i, lane] = math.inf
        bank.weight[i, lane] = 0.0 if tracer.left_out[i] else 1.0 / tracer.scale[i]
    time = samples.times[run, 0]
    bank.time[lane], bank.deadline[lane] = time, samples.times[run, 1]
    bank.step[lane] = first_step(problem, tracer.constants, tracer.state, tracer.scale, time)
    bank.steps[lane] = bank.pause[lane] = 0.0
    bank.inverse_tolerance[lane] = 1.0 / problem.tolerance
    _note_stretch(bank, lane, samples, run, 0)
    tracer.run[lane], tracer.sample[lane], tracer.event[lane] = run, 1, 0


@kernel
def _event_in_last_step(tracer: Tracer, lane: int, events: Events) -> float:
    """Where in the step it happened, or -1."""
    bank, curve, i = tracer.bank, tracer.problem.curve, events.variable
    before, now = bank.previous[i, lane], bank.state[i, lane]
    if before == now:  # a rejected step
        return -1.0
    if events.direction == MAXIMA:
        fit(curve, bank, i, lane)
        return turning_point(curve) if curve.terms[1] > 0 >= evaluate(curve, 1.0)[1] else -1.0
    level = events.level[tracer.run[lane]]
    if not (before - level) * events.direction < 0 <= (now - level) * events.direction:
        return -1.0
    fit(curve, bank, i, lane)
    return crossing(curve, level, now)


@kernel
def _goes_on(tracer: Tracer, lane: int, samples: Samples, events: Events) -> bool:
    problem, bank, run, room = tracer.problem, tracer.bank, tracer.run[lane], events.states.shape[1]
    fraction = _event_in_last_step(tracer, lane, events) if room else -1.0
    if fraction >= 0:
        for i in range(problem.variables):
            value = value_at(problem.curve, bank, i, lane, fraction)
            events.states[run, tracer.event[lane], i] = value
        tracer.event[lane] += 1
        if tracer.event[lane] == room:
            return False
    if bank.time[lane] >= bank.deadline[lane]:
        sample = tracer.sample[lane]
        for i in range(problem.variables):
            samples.states[run, sample, i] = bank.state[i, lane]
        _note_stretch(bank, lane, samples, run, sample)
        if sample + 1 == samples.times.shape[1]:
            return False
        tracer.sample[lane], bank.deadline[lane] = sample + 1, samples.times[run, sample + 1]
    bank.pause[lane] = bank.steps[lane] + (1 if room else _STEPS_BETWEEN_CHECKS)
    has_stalled = bank.steps[lane] > _STEPS_BETWEEN_CHECKS and not (
        bank.step[lane] > 1e-16 * abs(bank.time[lane])
    )
    return bool(bank.steps[lane] < problem.max_steps and not has_stalled)


def trace_runs(address: int, samples: Samples, events: Events, stop: Any) -> None:
    tracer, float_mode = tracer_at(address), swap_float_mode(FLUSH_SUBNORMALS)
    bank, next_run, runs = tracer.bank, 0, samples.times.shape[0]
    while not stop[0]:
        while next_run < runs and lowest_bit(~bank.seated) < LANES:
            _begin(tracer, lowest_bit(~bank.seated), next_run, samples)
            next_run += 1
        if not bank.seated:
            break
        call(tracer.stepper, (bank,))
        for lane in range(LANES):
            if bank.attention >> lane & 1 and not _goes_on(tracer, lane, samples, events):
                empty_lane(bank, lane)
    swap_float_mode(float_mode)
