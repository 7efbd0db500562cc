"""How a struct is declared, and where its slots lie in memory.

    class Shot(Struct):
        period: float
        turns: Annotated[Array2[float], MAX_VARIABLES, MAX_TURNS]

`turns[i, j]` is a number, and `turns[i]` a row. Where the last length is `LANES`, `[i, :]` is all
lanes at once. Indices do not wrap around.
"""

import functools
import typing
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar, overload

import numpy as np

from ..simd.lanes import Lanes

CACHE_LINE = 64
SCALARS = (float, int, bool)

Element = TypeVar("Element")


class Struct:
    """Base of a class whose annotations are its slots: numbers, structs, or arrays of either."""


class Array1(Protocol[Element]):
    @overload
    def __getitem__(self, index: int, /) -> Element: ...
    @overload
    def __getitem__(self, index: slice, /) -> Lanes: ...
    @overload
    def __setitem__(self, index: int, value: Element, /) -> None: ...
    @overload
    def __setitem__(self, index: slice, value: Lanes | float, /) -> None: ...


class Array2(Protocol[Element]):
    @overload
    def __getitem__(self, index: int, /) -> Array1[Element]: ...
    @overload
    def __getitem__(self, index: tuple[int, int], /) -> Element: ...
    @overload
    def __getitem__(self, index: tuple[int, slice], /) -> Lanes: ...
    @overload
    def __setitem__(self, index: tuple[int, int], value: Element, /) -> None: ...
    @overload
    def __setitem__(self, index: tuple[int, slice], value: Lanes | float, /) -> None: ...


class Array3(Protocol[Element]):
    @overload
    def __getitem__(self, index: int, /) -> Array2[Element]: ...
    @overload
    def __getitem__(self, index: tuple[int, int], /) -> Array1[Element]: ...
    @overload
    def __getitem__(self, index: tuple[int, int, int], /) -> Element: ...
    @overload
    def __getitem__(self, index: tuple[int, int, slice], /) -> Lanes: ...
    def __setitem__(self, index: tuple[int, int, slice], value: Lanes | float, /) -> None: ...


@dataclass(frozen=True)
class ArraySlot:
    element: type
    shape: tuple[int, ...]

    def indexed(self, indices: int) -> "Slot":
        rest = self.shape[indices:]
        return ArraySlot(self.element, rest) if rest else self.element


Slot = type | ArraySlot


def _slot(hint: Any) -> Slot:
    if typing.get_origin(hint) is not typing.Annotated:
        return typing.cast(type, hint)
    array, *shape = typing.get_args(hint)
    return ArraySlot(typing.get_args(array)[0], tuple(shape))


@functools.cache
def slots_of(struct: type) -> dict[str, Slot]:
    hints = typing.get_type_hints(struct, include_extras=True)
    return {name: _slot(hint) for name, hint in hints.items()}


@functools.cache
def dtype_of(slot: Slot) -> np.dtype[Any]:
    if isinstance(slot, ArraySlot):
        return np.dtype((dtype_of(slot.element), slot.shape))
    if slot in SCALARS:
        return np.dtype(np.int64 if slot is int else slot)
    formats, offsets, end = [dtype_of(member) for member in slots_of(slot).values()], [], 0
    for member in formats:
        alignment = CACHE_LINE if member.itemsize >= CACHE_LINE else 8
        offsets.append(end + -end % alignment)
        end = offsets[-1] + member.itemsize
    layout: Any = {"names": list(slots_of(slot)), "formats": formats, "offsets": offsets}
    return np.dtype(layout | {"itemsize": end + -end % CACHE_LINE})
