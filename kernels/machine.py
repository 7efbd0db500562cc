"""What kernels need from the machine and Numba does not offer. `native.intrinsics` compiles it."""

import ctypes

from .structs import address_of

# MXCSR with exceptions masked, and subnormal inputs and results taken as zero. On x86 a subnormal
# costs a hundred cycles, and products of tiny densities make them all the time.
FLUSH_SUBNORMALS = 0x9FC0


def call(address: int, arguments: tuple[object, ...]) -> None:
    """Call the C function at `address` with structs, arrays and integers."""
    words = [given if isinstance(given, int) else address_of(given) for given in arguments]
    ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * len(words))(address)(*words)


def swap_float_mode(mode: int) -> int:
    """Set this thread's floating-point mode, and return the one that it had.

    Only compiled code for x86 has a mode to set.
    """
    return mode


def lowest_bit(bits: int) -> int:
    """The position of the lowest set bit; there must be one."""
    return (bits & -bits).bit_length() - 1
