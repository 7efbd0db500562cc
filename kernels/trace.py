"""The driver's client for orbits to look at: states at given times, peaks or crossings."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrays import Constants, Rows
from .bank import Bank, integral_row, load_lane, log_length, owe_events, seed_tangents
from .driver import DONE, RUNS, STAY, Backlog, Destination, Driver, StopFlag, drive
from .events.conditions import resets_holding
from .exhaustion import is_refilling, ran_out
from .floors import first_fall, removed_the_fallen
from .marks import Events, event_in_last_step
from .options import inlined, kernel
from .problem import Problem, first_step, is_absent, starting_scales
from .steppers.dense import (
    has_jumped,
    time_at,
    value_at,
)
from .structs import Array1, Struct, pointer_to
from .timescales import HELD_BY_DECAY, decay_in_lane, honest_step, next_look

# Steps: often enough to see a stall or a Ctrl-C at once, and seldom enough to cost nothing.
_STEPS_BETWEEN_CHECKS = 4096
# Steps: the first look for stiffness. An orbit that is stiff, with as many times more still to go,
# begins again with the implicit stepper.
_FIRST_LOOK, _STILL_TO_GO = 1024.0, 10.0
# E-foldings of the fastest decay, for each that the orbit itself makes: with fewer, the implicit
# stepper would take as many steps.
_SLOW_BESIDE_DECAY = 300.0
# Of the time so far: a shorter step is lost in rounding.
_STALLED = 1e-16
# Brief resets in a row: fewer may close in on one instant, which rounding then lets the orbit pass.
_ENDLESS = 1000.0


class Samples(NamedTuple):
    constants: NDArray[np.float64]  # orbit, constant
    left_out: NDArray[np.bool_]  # orbit, variable: of the tangent
    forcing_period: NDArray[np.float64]  # orbit: infinite for none
    times: NDArray[np.float64]  # orbit, sample
    states: NDArray[np.float64]  # orbit, sample, variable: the first is given, the others are NaN
    reach: NDArray[np.float64]  # orbit, variable: its largest size; for a population, logarithm
    stretch: NDArray[np.float64]  # orbit, sample, tangent: the logarithm of its length
    extinction: NDArray[np.float64]  # orbit, variable: when it fell below its floor
    chatter: NDArray[np.float64]  # orbit: when resets first piled up; infinite if never
    from_the_start: bool  # so the events of the first instant are still to come


class Progress(Struct):
    orbit: int
    samples: int
    events: int
    is_implicit: bool
    longest_step: float  # for the implicit stepper
    next_look: float  # a count of steps


class Tracer(Struct):
    problem: Problem
    driver: Driver
    progress: Annotated[Array1[Progress], RUNS]

    # Scratch, on the way into a lane.
    state: Rows
    constants: Constants


tracer_at = pointer_to(Tracer)


class Tracing(NamedTuple):
    tracer: Tracer
    samples: Samples
    events: Events


@kernel
def _take_sample(progress: Progress, samples: Samples, bank: Bank, lane: int) -> None:
    for i in range(bank.variables):
        samples.states[progress.orbit, progress.samples, i] = bank.state[i, lane]
    for tangent in range(bank.tangents):
        samples.stretch[progress.orbit, progress.samples, tangent] = log_length(bank, lane, tangent)
    progress.samples += 1
    if progress.samples < samples.times.shape[1]:
        bank.deadline[lane] = samples.times[progress.orbit, progress.samples]


@kernel
def _note_falls(tracing: Tracing, orbit: int, time: float, is_start: bool) -> None:
    """Remove from `tracer.state` the species that are below their floors."""
    problem, extinction = tracing.tracer.problem, tracing.samples.extinction
    times = problem.scratch.growth
    for i in range(problem.variables):
        times[i] = math.nan if is_start else extinction[orbit, i]
    removed_the_fallen(problem, tracing.tracer.state, times, time)
    for i in range(problem.variables):
        extinction[orbit, i] = times[i]


@inlined
def _begin(tracing: Tracing, run: int, orbit: int) -> Destination:
    progress = tracing.tracer.progress[run]
    progress.orbit, progress.longest_step = orbit, math.inf
    progress.is_implicit = not tracing.tracer.problem.has_explicit
    return 0, 0.0


@kernel
def _enter(tracing: Tracing, run: int, bank: Bank, lane: int) -> None:
    tracer, samples, progress = tracing.tracer, tracing.samples, tracing.tracer.progress[run]
    problem, state, orbit = tracer.problem, tracer.state, progress.orbit
    n, scale, left_out = problem.variables, problem.scratch.scale, problem.scratch.dying
    for j in range(problem.constant_count):
        tracer.constants[j] = samples.constants[orbit, j]
    for i in range(n):
        state[i], left_out[i] = samples.states[orbit, 0, i], samples.left_out[orbit, i]
    if problem.has_floors:
        _note_falls(tracing, orbit, samples.times[orbit, 0], True)
    starting_scales(problem, state, scale)
    seed_tangents(state, n, bank.tangents, scale, left_out)
    load_lane(bank, lane, state, tracer.constants, problem.tolerance)
    for i in range(n):
        bank.scale[i, lane], bank.level[i, lane] = scale[i] * problem.error_floor[i], math.inf
        bank.weight[i, lane] = 0.0 if left_out[i] else 1.0 / scale[i]
        bank.low[i, lane] = bank.high[i, lane] = state[i]
    bank.time[lane] = samples.times[orbit, 0]
    bank.step[lane] = first_step(problem, tracer.constants, state, scale, bank.time[lane])
    bank.steps[lane] = bank.alarm[lane] = 0.0
    owe_events(bank, lane, problem.events.at_start if samples.from_the_start else 0)
    longest = samples.forcing_period[orbit] / bank.steps_per_forcing
    bank.longest_step[lane] = min(longest, progress.longest_step)
    progress.samples = progress.events = 0
    samples.chatter[orbit] = math.inf
    progress.next_look = next_look(problem, 0.0) if progress.is_implicit else _FIRST_LOOK
    if problem.is_discrete:  # A map is never stiff.
        progress.next_look = math.inf
    _take_sample(progress, samples, bank, lane)


@kernel
def _read_constants(tracer: Tracer, bank: Bank, lane: int) -> None:
    for j in range(bank.constant_count):
        tracer.constants[j] = bank.constants[j, lane]


@kernel
def _can_go_on(tracer: Tracer, bank: Bank, lane: int) -> bool:
    """Whether the steps have collapsed only because a population reached 0, or is leaving it."""
    problem, state, time = tracer.problem, tracer.state, bank.time[lane]
    _read_constants(tracer, bank, lane)
    for i in range(problem.variables):
        state[i] = bank.state[i, lane]
    scale = problem.scratch.scale
    starting_scales(problem, state, scale)
    if not ran_out(problem, tracer.constants, state, scale, time):
        return bank.step[lane] > 0 and is_refilling(problem, tracer.constants, state, scale, time)
    _restart_lane(tracer, bank, lane)
    return True


@kernel
def _restart_lane(tracer: Tracer, bank: Bank, lane: int) -> None:
    """From `tracer.state`, in which more is absent than before."""
    problem, state, time = tracer.problem, tracer.state, bank.time[lane]
    scale = problem.scratch.scale
    starting_scales(problem, state, scale)
    for i in range(problem.variables):
        bank.state[i, lane] = state[i]
        if is_absent(problem, state, i):
            bank.weight[i, lane] = 0.0
    for row in range(integral_row(bank, bank.variables) if bank.tangents else bank.variables):
        bank.rate[row, lane] = 0.0
    bank.step[lane], bank.knows_rate[lane] = (
        first_step(problem, tracer.constants, state, scale, time),
        0.0,
    )


@kernel
def _go_back_to_fall(tracing: Tracing, orbit: int, bank: Bank, lane: int, fraction: float) -> None:
    """Tangents stay as they are after the step, which no long-run rate notices."""
    tracer = tracing.tracer
    for i in range(bank.variables):
        tracer.state[i] = value_at(tracer.problem.scratch.curve, bank, i, lane, fraction)
    time = bank.time[lane] = time_at(bank, lane, fraction)
    _read_constants(tracer, bank, lane)
    held = resets_holding(tracer.problem, tracer.constants, tracer.state, time)
    _note_falls(tracing, orbit, time, False)
    holding = resets_holding(tracer.problem, tracer.constants, tracer.state, time)
    owe_events(bank, lane, holding & ~held)
    _restart_lane(tracer, bank, lane)


@kernel
def _begins_again(tracing: Tracing, progress: Progress, bank: Bank, lane: int) -> bool:
    """Whether it has turned out stiff, or its implicit steps have damped something that grows."""
    tracer, problem, steps = tracing.tracer, tracing.tracer.problem, bank.steps[lane]
    progress.next_look = next_look(problem, steps) if progress.is_implicit else 2 * steps
    _read_constants(tracer, bank, lane)
    decay = decay_in_lane(problem, tracer.constants, bank, lane)
    if progress.is_implicit:
        longest = honest_step(problem, bank, lane) if decay >= 0 else math.inf
        progress.longest_step = min(progress.longest_step, longest)
        return longest < math.inf
    speed, step = 0.0, bank.step[lane]
    for i in range(problem.variables):
        size = max(problem.scratch.scale[i], abs(bank.state[i, lane]))
        speed = max(speed, abs(bank.state[i, lane] - bank.previous[i, lane]) / (size * step))
    times = tracing.samples.times
    is_long = (
        times[progress.orbit, times.shape[1] - 1] - bank.time[lane] > _STILL_TO_GO * steps * step
    )
    is_stiff = decay * step > HELD_BY_DECAY and decay > _SLOW_BESIDE_DECAY * speed
    progress.is_implicit = problem.has_implicit and is_long and is_stiff
    return progress.is_implicit


@inlined
def _serve(tracing: Tracing, run: int, bank: Bank, lane: int) -> Destination:
    problem, progress = tracing.tracer.problem, tracing.tracer.progress[run]
    samples, events, curve = tracing.samples, tracing.events, problem.scratch.curve
    room = events.states.shape[1]
    constants, fraction = tracing.tracer.constants, -1.0
    if room:
        if has_jumped(bank, lane):
            _read_constants(tracing.tracer, bank, lane)
        fraction = event_in_last_step(problem, constants, events, progress.orbit, bank, lane)
    fall = first_fall(problem, bank, lane) if problem.has_floors else math.inf
    if 0 <= fraction <= fall:
        for i in range(problem.variables):
            value = value_at(curve, bank, i, lane, fraction)
            events.states[progress.orbit, progress.events, i] = value
        progress.events += 1
        if progress.events == room:
            return DONE, 0.0
    if fall < math.inf:
        _go_back_to_fall(tracing, progress.orbit, bank, lane, fall)
    has_failed = bank.failed >> lane & 1 == 1
    if bank.chatters >> lane & 1:
        samples.chatter[progress.orbit] = min(samples.chatter[progress.orbit], bank.time[lane])
        has_failed |= bank.brief_resets[lane] > _ENDLESS
    if bank.time[lane] >= bank.deadline[lane] and not has_failed:
        _take_sample(progress, samples, bank, lane)
    steps = bank.steps[lane]
    if steps >= progress.next_look and _begins_again(tracing, progress, bank, lane):
        return int(problem.has_explicit), 0.0
    bank.alarm[lane] = min(steps + (1 if room else _STEPS_BETWEEN_CHECKS), progress.next_look)
    moves = bank.step[lane] > _STALLED * abs(bank.time[lane]) or steps <= _STEPS_BETWEEN_CHECKS
    moves = not has_failed and (moves or _can_go_on(tracing.tracer, bank, lane))
    goes_on = moves and steps < problem.max_steps and progress.samples < samples.times.shape[1]
    for i in range(0 if goes_on else problem.variables):
        lowest = math.inf if problem.is_population[i] else bank.low[i, lane]
        samples.reach[progress.orbit, i] = max(bank.high[i, lane], -lowest)
    return STAY if goes_on else DONE, 0.0


def trace_orbits(
    address: int, samples: Samples, events: Events, backlog: Backlog, stop: StopFlag
) -> None:
    tracer = tracer_at(address)
    drive(tracer.driver, backlog, stop, Tracing(tracer, samples, events), _begin, _enter, _serve)
