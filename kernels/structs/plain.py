"""Structs in ordinary Python: for setting them up, and for running kernels uncompiled.

Every index is checked. Numbers come out as NumPy's, which divide by 0 as compiled code does.
"""

import ctypes
import mmap
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .layout import SCALARS, ArraySlot, Slot, Struct, dtype_of, slots_of

AnyStruct = TypeVar("AnyStruct", bound=Struct)

# What `pointer_to` has made, for `compiled`.
POINTERS: dict[Callable[[int], Any], type] = {}


def _viewed(slot: Slot, memory: NDArray[Any]) -> Any:
    if isinstance(slot, ArraySlot):
        return _ArrayView(slot, memory)
    if issubclass(slot, Struct):
        return _StructView(slot, memory)
    return memory[()] if slot is float else memory.item()


class _StructView:
    __slots__ = ("_memory", "_struct")

    def __init__(self, struct: type, memory: NDArray[Any]) -> None:
        object.__setattr__(self, "_struct", struct)
        object.__setattr__(self, "_memory", memory)

    def _slot(self, name: str) -> Slot:
        if name not in slots_of(self._struct):
            raise AttributeError(f"{self._struct.__name__} has no slot {name!r}")
        return slots_of(self._struct)[name]

    def __getattr__(self, name: str) -> Any:
        return _viewed(self._slot(name), self._memory[name])

    def __setattr__(self, name: str, value: Any) -> None:
        self._slot(name)
        self._memory[name] = value

    def __dir__(self) -> list[str]:
        return list(slots_of(self._struct))

    def __repr__(self) -> str:
        numbers = (name for name, slot in slots_of(self._struct).items() if slot in SCALARS)
        shown = (f"{name}={getattr(self, name)}" for name in numbers)
        return f"{self._struct.__name__}({', '.join([*shown, '...'])})"


class _ArrayView:
    __slots__ = ("_memory", "_slot")

    def __init__(self, slot: ArraySlot, memory: NDArray[Any]) -> None:
        self._slot, self._memory = slot, memory

    def _checked(self, index: Any) -> tuple[Any, ...]:
        indices = index if isinstance(index, tuple) else (index,)
        for given, length in zip(indices, self._slot.shape, strict=False):
            if not (isinstance(given, slice) or 0 <= operator.index(given) < length):
                raise IndexError(f"index {index} is outside the shape {self._slot.shape}")
        return indices

    def __getitem__(self, index: Any) -> Any:
        indices = self._checked(index)
        if isinstance(indices[-1], slice):
            return self._memory[indices].copy()
        return _viewed(self._slot.indexed(len(indices)), self._memory[(*indices, ...)])

    def __setitem__(self, index: Any, value: Any) -> None:
        self._memory[self._checked(index)] = value

    def __repr__(self) -> str:
        return repr(self._memory)


def as_numpy(view: Any) -> NDArray[Any]:
    """The memory of a struct or an array, shared."""
    memory: NDArray[Any] = view._memory
    return memory


def address_of(view: Any) -> int:
    return int(as_numpy(view).ctypes.data)


def _size(struct: type) -> int:
    return dtype_of(struct).itemsize


def _over(struct: type, buffer: Any) -> Any:
    return _StructView(struct, np.frombuffer(buffer, dtype_of(struct)).reshape(()))


def allocate(struct: type[AnyStruct]) -> AnyStruct:
    """A zeroed struct, freed with the last view of it. Pages are backed only when touched."""
    pages = mmap.mmap(-1, _size(struct), access=mmap.ACCESS_COPY)
    view: AnyStruct = _over(struct, pages)
    return view


def view_at(struct: type[AnyStruct], address: int) -> AnyStruct:
    view: AnyStruct = _over(struct, (ctypes.c_char * _size(struct)).from_address(address))
    return view


def pointer_to(struct: type[AnyStruct]) -> Callable[[int], AnyStruct]:
    """A function that turns an address into that struct, compiled or not."""

    def at(address: int) -> AnyStruct:
        return view_at(struct, address)

    POINTERS[at] = struct
    return at
