"""A run: one start on its way to a verdict. It holds each part's state, and resets them all."""

from enum import IntEnum

from ..arrays import Floats
from ..bank import seed_tangents
from ..codes import Status
from ..options import kernel
from ..problem import Problem
from ..structs import Struct
from .evidence.record import Record, begin_record, drop_batches, reset_record
from .evidence.recurrence import Recurrence, reset_recurrence, search_soon
from .evidence.section import Section, reset_section, set_section
from .evidence.shot import Shot
from .evidence.turns import Turns
from .leaps.creep import Creep, reset_creep
from .orbit import Orbit, forget_returns, reset_orbit
from .rules.attractors import Attractors
from .rules.cycle import Cycle, reset_cycle
from .rules.equilibrium import Rest, reset_rest
from .rules.fates import Fates, reset_fates
from .rules.heteroclinic import Dips, reset_dips
from .rules.laps import Laps
from .rules.stiffness import Stiffness, reset_stiffness
from .schedules.allowance import Allowance
from .schedules.attempts import Attempts, forget_misses, reset_attempts
from .schedules.checkpoints import Checkpoints, reset_checkpoints
from .schedules.pauses import Pause, needs_no_confirming, reset_pause
from .verdict import Verdict


class Stage(IntEnum):
    EXPLORING = 0  # no tangent: most starts settle before they need one
    MEASURING = 1  # with tangents, filling the record
    SHOOTING = 2  # once round a supposed cycle, with a tangent for each variable on the section
    LAPPING = 3  # round a confirmed cycle, for the exponents that shooting cannot resolve


class Action(IntEnum):
    STAY = 0
    MOVE = 1  # to the bank of `run.stage`
    FINISH = 2  # the verdict is written


class Run(Struct):
    stage: int
    orbit_stage: int  # the stage to return to after shooting
    status: int  # why integration ended; NOT_COMPUTED while it goes on

    # Reset by `reset_run`.
    checkpoints: Checkpoints
    attempts: Attempts
    pause: Pause
    recurrence: Recurrence
    rest: Rest
    stiffness: Stiffness
    creep: Creep
    fates: Fates
    cycle: Cycle
    dips: Dips
    orbit: Orbit
    section: Section
    record: Record

    # Reset when they are used.
    shot: Shot
    turns: Turns
    laps: Laps
    verdict: Verdict

    # Reset by the cell, and kept from one of its starts to the next.
    allowance: Allowance
    attractors: Attractors


@kernel
def reset_run(problem: Problem, run: Run, state: Floats) -> None:
    """Begin a start at `state`. The memory holds whatever the run before left in it."""
    reset_orbit(problem, run.orbit, state)
    reset_checkpoints(run.checkpoints)
    reset_attempts(run.attempts)
    reset_pause(run.pause)
    reset_recurrence(run.recurrence)
    reset_rest(run.rest, 0.0)
    reset_stiffness(problem, run.stiffness)
    reset_creep(run.creep)
    reset_fates(problem, run.orbit, run.fates)
    reset_cycle(run.cycle)
    reset_dips(problem, run.dips)
    reset_section(run.section)
    reset_record(run.record)
    run.status = Status.NOT_COMPUTED
    run.stage = run.orbit_stage = Stage.EXPLORING
    if not problem.early_exit:
        begin_measuring(problem, run)


@kernel
def has_ended(run: Run) -> bool:
    return run.status != Status.NOT_COMPUTED


@kernel
def begin_measuring(problem: Problem, run: Run) -> None:
    """Start the record afresh, with new tangents among the species that are not dying."""
    orbit = run.orbit
    begin_record(problem, orbit, run.record)
    needs_no_confirming(run.pause)
    seed_tangents(orbit.state, problem.variables, problem.exponents, orbit.scale, run.fates.dying)
    run.stage = run.orbit_stage = Stage.MEASURING


@kernel
def move_section(run: Run, variable: int, level: float) -> None:
    set_section(run.section, variable, level)
    search_soon(run.recurrence)
    forget_misses(run.attempts)


@kernel
def forget_after_leap(run: Run, variable: int, level: float) -> None:
    """Drop what was seen of the orbit where it no longer is, and go on with this section."""
    move_section(run, variable, level)
    forget_returns(run.orbit)
    reset_recurrence(run.recurrence)
    reset_rest(run.rest, run.orbit.time)
    reset_pause(run.pause)
    drop_batches(run.record)
    run.stage = run.orbit_stage = Stage.EXPLORING
