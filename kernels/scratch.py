"""Working space, shared by all runs. Nothing in it lasts from one rule to the next."""

from typing import Annotated

from .arrays import ConstantByLane, Counts, Flags, Matrix, PerLane, Vector
from .limits import IS_WIDE, LANES, MAX_STAGES, MAX_VARIABLES
from .linalg import Algebra
from .steppers.dense import Curve
from .structs import Array2, Array3, Struct

PROBE_TANGENTS = 8 if IS_WIDE else 1


class Probe(Struct):
    """The arguments of the generated field: a state with its tangents, and their rates."""

    time: PerLane
    state: Annotated[Array2[float], (PROBE_TANGENTS + 1) * MAX_VARIABLES, LANES]
    slope: Annotated[Array3[float], (PROBE_TANGENTS + 2) * MAX_VARIABLES, MAX_STAGES, LANES]
    constants: ConstantByLane


class Scratch(Struct):
    # For any rule. `linearise`, the algebra and `fit` leave them alone; a call into another file
    # of the judge may not.
    point: Vector
    guess: Vector
    scale: Vector
    growth: Vector
    limit: Vector
    dying: Flags
    marginal: Flags
    is_compound: Flags
    left_out: Flags
    is_flat: Flags
    matrix: Matrix

    # From `linearise`, with each variable in units of its scale.
    rate: Vector
    jacobian: Matrix
    slope: Vector  # of a conserved total, in Newton's method

    # From `set_free`: the variables that are solved for are `free[:algebra.size]`.
    free: Counts
    is_source: Flags  # while those of a group are gathered
    algebra: Algebra

    curve: Curve  # from `dense.fit`
    probe: Probe
