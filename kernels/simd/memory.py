"""Structs and fixed-shape arrays that kernels pass as one pointer.

A tuple of NumPy arrays costs Numba seven words an array at every call, and most of its compile
time. Here a class lists named slots; `array[i, j]` is a number, and `array[i, :]` is all lanes
at once. Indices are not checked, and do not wrap around.
"""

import functools
import math
import mmap
import operator
import typing
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing import signature
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
)
from numba.extending import intrinsic, lower_builtin, models, register_model

from .lanes import LANES_IR, LANES_TYPE, as_vector
from .vector import INT64

_CACHE_LINE = 64
_BYTES = ir.IntType(8).as_pointer()
_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean}


class Struct:
    """Base of a class whose annotations are its slots: numbers, structs, or `Annotated` arrays."""


@dataclass(frozen=True)
class Array:
    element: type
    shape: tuple[int, ...]


@functools.cache
def _slots(struct: type) -> dict[str, Any]:
    hints = typing.get_type_hints(struct, include_extras=True)
    return {name: getattr(hint, "__metadata__", [hint])[0] for name, hint in hints.items()}


@functools.cache
def dtype_of(slot: Any) -> np.dtype[Any]:
    if isinstance(slot, Array):
        return np.dtype((dtype_of(slot.element), slot.shape))
    if slot in _SCALARS:
        return np.dtype(np.int64 if slot is int else slot)
    formats, offsets, end = [dtype_of(member) for member in _slots(slot).values()], [], 0
    for member in formats:
        alignment = _CACHE_LINE if member.itemsize >= _CACHE_LINE else 8
        offsets.append(end + -end % alignment)
        end = offsets[-1] + member.itemsize
    layout: Any = {"names": list(_slots(slot)), "formats": formats, "offsets": offsets}
    return np.dtype(layout | {"itemsize": end + -end % _CACHE_LINE})


def allocate(struct: type) -> tuple[Any, int]:
    """A zeroed struct, as a NumPy record, and its address. Pages are backed only when touched."""
    dtype = dtype_of(struct)
    array = np.frombuffer(mmap.mmap(-1, dtype.itemsize, access=mmap.ACCESS_COPY), dtype)
    return array[0], array.ctypes.data


class PointerType(types.Type):
    def __init__(self, slot: Any) -> None:
        # The first length is left out, so that one kernel serves arrays of any length.
        self.slot = Array(slot.element, (0, *slot.shape[1:])) if isinstance(slot, Array) else slot
        super().__init__(f"Pointer({self.slot})")


@register_model(PointerType)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: PointerType) -> None:
        super().__init__(manager, kind, _BYTES)


def _numba_type(slot: Any) -> Any:
    return _SCALARS.get(slot) or PointerType(slot)


def _load(context: Any, builder: Any, pointer: Any, kind: Any) -> Any:
    if isinstance(kind, PointerType):
        return pointer
    typed = builder.bitcast(pointer, context.get_data_type(kind).as_pointer())
    return context.unpack_value(builder, kind, typed)


def _store(context: Any, builder: Any, pointer: Any, kind: Any, value: Any, given: Any) -> None:
    if kind == LANES_TYPE:
        vector = as_vector(context, builder, value, given).value
        builder.store(vector, builder.bitcast(pointer, LANES_IR.as_pointer()), align=_CACHE_LINE)
    else:
        typed = builder.bitcast(pointer, context.get_data_type(kind).as_pointer())
        context.pack_value(builder, kind, context.cast(builder, value, given, kind), typed)


def _member(builder: Any, owner: PointerType, pointer: Any, name: str) -> tuple[Any, Any]:
    fields: Any = dtype_of(owner.slot).fields
    offset = INT64(fields[name][1])
    return builder.gep(pointer, [offset], inbounds=True), _numba_type(_slots(owner.slot)[name])


@infer_getattr
class _Members(AttributeTemplate):
    key = PointerType

    def generic_resolve(self, owner: PointerType, name: str) -> Any:
        return _numba_type(_slots(owner.slot)[name])


@lower_getattr_generic(PointerType)
def _get_member(context: Any, builder: Any, owner: PointerType, pointer: Any, name: str) -> Any:
    return _load(context, builder, *_member(builder, owner, pointer, name))


@lower_setattr_generic(PointerType)
def _set_member(context: Any, builder: Any, call: Any, values: Any, name: str) -> None:
    place, kind = _member(builder, call.args[0], values[0], name)
    _store(context, builder, place, kind, values[1], call.args[1])


def _index_types(index: Any) -> list[Any]:
    return list(index) if isinstance(index, types.BaseTuple) else [index]


def _element_type(array: Array, index: Any) -> Any:
    indices = _index_types(index)
    if isinstance(indices[-1], types.SliceType):
        return LANES_TYPE
    rest = array.shape[len(indices) :]
    return _numba_type(Array(array.element, rest) if rest else array.element)


def _element(context: Any, builder: Any, call: Any, values: Any) -> tuple[Any, Any]:
    array, index, pointer = call.args[0].slot, call.args[1], values[0]
    for axis, kind in enumerate(_index_types(index)):
        if not isinstance(kind, types.SliceType):
            is_tuple = isinstance(index, types.BaseTuple)
            given = builder.extract_value(values[1], axis) if is_tuple else values[1]
            stride = math.prod(array.shape[axis + 1 :]) * dtype_of(array.element).itemsize
            offset = builder.mul(context.cast(builder, given, kind, types.int64), INT64(stride))
            pointer = builder.gep(pointer, [offset], inbounds=True)
    return pointer, _element_type(array, index)


@infer_global(operator.getitem)
class _GetElement(AbstractTemplate):
    def generic(self, kinds: Any, keywords: Any) -> Any:
        if not isinstance(kinds[0], PointerType):
            return None
        return signature(_element_type(kinds[0].slot, kinds[1]), *kinds)


@infer_global(operator.setitem)
class _SetElement(AbstractTemplate):
    def generic(self, kinds: Any, keywords: Any) -> Any:
        return signature(types.none, *kinds) if isinstance(kinds[0], PointerType) else None


@lower_builtin(operator.getitem, PointerType, types.Any)
def _get_element(context: Any, builder: Any, call: Any, values: Any) -> Any:
    place, kind = _element(context, builder, call, values)
    if kind == LANES_TYPE:
        return builder.load(builder.bitcast(place, LANES_IR.as_pointer()), align=_CACHE_LINE)
    return _load(context, builder, place, kind)


@lower_builtin(operator.setitem, PointerType, types.Any, types.Any)
def _set_element(context: Any, builder: Any, call: Any, values: Any) -> Any:
    _store(context, builder, *_element(context, builder, call, values), values[2], call.args[2])
    return context.get_dummy_value()


def pointer_to(struct: type) -> Any:
    """A kernel function that turns an address into that struct."""

    @intrinsic
    def at(typing_context: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
            return builder.inttoptr(values[0], _BYTES)

        return PointerType(struct)(types.int64), emit

    return at
