"""What is remembered about the start that is being integrated."""

import math
from enum import IntEnum
from typing import Annotated, Any

from ..bank import Flags, Matrix, Vector
from ..limits import MAX_ROWS, MAX_VARIABLES
from ..options import kernel
from ..problem import Constants
from ..simd.memory import Array, Struct
from .verdict import Verdict

MAX_RETURNS = 2048  # remembered; the longest cycle that can be found has half as many
MAX_TURNS = 1024
MAX_BATCHES = 32
MAX_ATTRACTORS = 100

# The rows of `Batch.sums`.
STRETCH, CHANGE, INTEGRAL = range(3)


class Stage(IntEnum):
    EXPLORING = 0  # no tangent: most starts settle before they need one
    MEASURING = 1  # with tangents, collecting statistics
    SHOOTING = 2  # once round a supposed cycle, with a tangent for each variable on the section
    CIRCLING = 3  # round a confirmed cycle, for the exponents that shooting cannot resolve


class Action(IntEnum):
    STAY = 0
    MOVE = 1  # to the bank of `run.stage`
    FINISH = 2


class Snapshot(Struct):
    time: float
    step: float
    steps: float
    state: Annotated[Any, Array(float, (MAX_ROWS,))]


class Range(Struct):
    low: Vector
    high: Vector


class Window(Struct):
    """The orbit since the last checkpoint."""

    time: float
    steps: float
    returns: int
    opening: Vector
    range: Range


class Section(Struct):
    """A level of one variable, and the latest returns to it. Under forcing: whole periods."""

    variable: int  # -1: none
    level: float
    amplitude: float  # of that variable, in units of its scale
    count: int
    periodic_since: float
    periodic_lag: int
    overdue: float  # the count of steps by which the next return should have come
    last_steps: float
    longest_gap: float  # in steps
    is_split: bool  # the cycle that closes sooner is unstable: its period has just doubled
    misses: int  # failed shots, while the orbit was periodic
    next_search: int  # the count at which to try every lag
    recent: Range
    earlier: Range
    times: Annotated[Any, Array(float, (MAX_RETURNS,))]
    points: Annotated[Any, Array(float, (MAX_VARIABLES, MAX_RETURNS + 8))]


class Shot(Struct):
    """A supposed cycle, and the pass round it that is under way."""

    start: Snapshot
    period: float
    returns: int  # in one period
    passes: int
    pass_steps: float  # in the latest
    is_tight: bool
    is_reduced: bool
    orbit_closes: bool  # with no help from Newton
    origin: Vector  # where the orbit itself met the section
    dying: Flags
    growth_seen: Vector

    returns_made: int
    first_closed_at: float
    first_closed_after: int
    range: Range
    turn_count: Annotated[Any, Array(int, (MAX_VARIABLES,))]
    turns: Annotated[Any, Array(float, (MAX_VARIABLES, MAX_TURNS + 8))]

    change: Vector  # over the pass, in units of the scales
    flow: Vector
    mean: Vector
    derivative: Matrix  # of the return map
    correction: float  # Newton's last step, in units of the scales
    largest: float  # multiplier
    multiplier_error: float
    resolved: int  # how many exponents its eigenvalues gave
    stretch_sum: Vector
    last_stretch: Vector


class Batch(Struct):
    duration: float
    returns: int
    sums: Annotated[Any, Array(float, (3, MAX_VARIABLES))]
    range: Range
    section_range: Range


class Record(Struct):
    """The measured orbit, in batches that double in length. `batches[count]` is being filled."""

    count: int
    batch_steps: float
    batch_ends: float
    began: float
    is_paused: bool  # rather than dropped, while the orbit goes on without tangents
    resumes: float  # after this many steps
    confirms: float  # no chaos is declared before this many steps
    dying: Flags  # left out of the tangents
    log_length: Vector  # of each tangent, when it was last read
    batches: Annotated[Any, Array(Batch, (MAX_BATCHES + 1,))]
    first_half: Batch
    second_half: Batch
    whole: Batch


class Dips(Struct):
    """For each population, the deepest dips from which it came back."""

    trough: Vector
    depth: Vector
    time: Vector
    streak: Vector


class Run(Struct):
    cell: int
    start: int
    starts: int
    forcing_period: float
    patience: float
    max_steps: float
    max_stiff_steps: float
    found_count: int

    stage: int
    orbit_stage: int  # the stage to return to after shooting
    status: int  # why integration ended; NOT_COMPUTED while it goes on
    checkpoints: int
    next_checkpoint: float
    watched_from: float  # steps: windows grow from here
    returns: int
    shots: int
    shooting_steps: float
    missed_steps: float  # those of them since the last leap
    next_shot: float
    has_spiralled: bool  # by leaps
    creeps: int
    stiff_steps: float
    resting_since: float

    absent: Flags
    dying: Flags
    scale: Vector
    point: Vector
    search_scale: Vector
    initial: Vector
    all_time: Range
    window: Window
    dips: Dips
    verdict: Verdict
    constants: Constants
    orbit: Snapshot
    section: Section
    shot: Shot
    record: Record
    found: Annotated[Any, Array(Verdict, (MAX_ATTRACTORS,))]  # in this cell


@kernel
def empty(extent: Range, n: int) -> None:
    for i in range(n):
        extent.low[i], extent.high[i] = math.inf, -math.inf


@kernel
def widen(extent: Range, i: int, low: float, high: float) -> None:
    extent.low[i], extent.high[i] = min(extent.low[i], low), max(extent.high[i], high)


@kernel
def include(extent: Range, other: Range, n: int) -> None:
    for i in range(n):
        widen(extent, i, other.low[i], other.high[i])
