"""Teaches Numba the kernels and their types. They are declared without it, since a run whose code
is in the cache need not import it."""

from ..simd import compiled as compiled_lanes
from ..simd.lanes import OPERATIONS
from ..structs import compiled as compiled_structs
from ..structs.plain import POINTERS
from . import intrinsics, subroutines  # noqa: F401
from .registry import KERNELS


def install() -> None:
    """Whatever has been declared since the last time. Other threads may be declaring more."""
    for operation in OPERATIONS.copy():
        compiled_lanes.register(operation)
    for at, struct in POINTERS.copy().items():
        compiled_structs.register(at, struct)
    for kernel in KERNELS.copy():
        subroutines.register(kernel)
