"""The label codes. Files store these numbers, so they are never renumbered."""

from enum import IntEnum


class Dynamics(IntEnum):
    """What the survivors of one start do."""

    NOT_COMPUTED = 0
    UNDETERMINED = 1
    EQUILIBRIUM = 2
    CYCLE = 3
    CHAOS = 4
    QUASIPERIODIC = 5
    HETEROCLINIC = 6
    DIVERGED = 7


# These say nothing of who survives, and have no state to go on from.
NO_ATTRACTOR = (Dynamics.NOT_COMPUTED, Dynamics.UNDETERMINED, Dynamics.DIVERGED)


class Status(IntEnum):
    """Why the integration of one start ended."""

    NOT_COMPUTED = 0
    SETTLED = 1
    TIME_LIMIT = 2
    STEP_LIMIT_STIFF = 3
    BLOW_UP = 4
    NOT_FINITE = 5
    STEP_LIMIT = 6
    UNSTABLE = 7
    BIFURCATION = 8
    SENSITIVE = 9
    INCONSISTENT = 10
    CHATTER = 11


class Method(IntEnum):
    """The stepper that a start used. One that turned stiff on the way counts as ROSENBROCK."""

    NOT_COMPUTED = 0
    RK45 = 1
    TAYLOR = 2
    ROSENBROCK = 3
    ITERATION = 4
