"""The arguments of an entry point, as the 64-bit words that its machine code reads.

A number is one word. An array is its address, its shape and its strides. A tuple is its members.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class ArrayForm:
    dtype: str
    dimensions: int
    is_contiguous: bool
    is_writable: bool


@dataclass(frozen=True)
class TupleForm:
    kind: type
    members: tuple["Form", ...]


# All that the code depends on, of an argument. A number's is its type.
Form = type | ArrayForm | TupleForm


def form_of(argument: Any) -> Form:
    if isinstance(argument, np.ndarray):
        flags = argument.flags
        return ArrayForm(argument.dtype.str, argument.ndim, flags.c_contiguous, flags.writeable)
    if isinstance(argument, tuple):
        return TupleForm(type(argument), tuple(map(form_of, argument)))
    number = argument.item() if isinstance(argument, np.generic) else argument
    for kind in (bool, int, float):
        if isinstance(number, kind):
            return kind
    raise TypeError(f"An entry point takes numbers, arrays and tuples, not {argument!r}")


def words_of(argument: Any) -> Iterator[int]:
    if isinstance(argument, np.ndarray):
        yield from (argument.ctypes.data, *argument.shape, *argument.strides)
    elif isinstance(argument, tuple):
        for member in argument:
            yield from words_of(member)
    elif isinstance(argument, float | np.floating):
        yield from struct.unpack("q", struct.pack("d", argument))
    else:
        yield int(argument)
