"""Structs in Numba: each is a bare pointer, and a slot is an offset from it.

Indices are checked only under NUMBA_BOUNDSCHECK=1.
"""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing import signature
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
)
from numba.extending import lower_builtin, models, register_model, type_callable

from ..native.pointers import element, load, store
from ..simd.compiled import LANES_IR, LANES_TYPE, as_vector
from ..simd.vector import INT64
from .bounds import check_bound
from .layout import CACHE_LINE, ArraySlot, dtype_of, slots_of

_BYTE = ir.IntType(8)
_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean}


class PointerType(types.Type):
    def __init__(self, slot: Any) -> None:
        if isinstance(slot, ArraySlot) and not config.BOUNDSCHECK:
            # Without its first length, so that one kernel serves arrays of any length.
            slot = ArraySlot(slot.element, (0, *slot.shape[1:]))
        self.slot = slot
        super().__init__(f"Pointer({self.slot})")


# Numba's own idea of a bare pointer: its pipeline cannot yet keep an opaque one in a variable.
register_model(PointerType)(models.OpaqueModel)


def _numba_type(slot: Any) -> Any:
    return _SCALARS.get(slot) or PointerType(slot)


def _load(context: Any, builder: Any, pointer: Any, kind: Any) -> Any:
    if isinstance(kind, PointerType):
        return pointer
    if kind == LANES_TYPE:
        return load(builder, LANES_IR, pointer, CACHE_LINE)
    model = context.data_model_manager[kind]
    return model.from_data(builder, load(builder, model.get_data_type(), pointer))


def _store(context: Any, builder: Any, pointer: Any, kind: Any, value: Any, given: Any) -> None:
    if kind == LANES_TYPE:
        store(builder, as_vector(context, builder, value, given).value, pointer, CACHE_LINE)
    else:
        model = context.data_model_manager[kind]
        store(builder, model.as_data(builder, context.cast(builder, value, given, kind)), pointer)


def _member(builder: Any, owner: PointerType, pointer: Any, name: str) -> tuple[Any, Any]:
    fields: Any = dtype_of(owner.slot).fields
    place = element(builder, _BYTE, pointer, INT64(fields[name][1]), inbounds=True)
    return place, _numba_type(slots_of(owner.slot)[name])


@infer_getattr
class _Members(AttributeTemplate):
    key = PointerType

    def generic_resolve(self, owner: PointerType, name: str) -> Any:
        return _numba_type(slots_of(owner.slot)[name])


@lower_getattr_generic(PointerType)
def _get_member(context: Any, builder: Any, owner: PointerType, pointer: Any, name: str) -> Any:
    return _load(context, builder, *_member(builder, owner, pointer, name))


@lower_setattr_generic(PointerType)
def _set_member(context: Any, builder: Any, call: Any, values: Any, name: str) -> None:
    place, kind = _member(builder, call.args[0], values[0], name)
    _store(context, builder, place, kind, values[1], call.args[1])


def _index_types(index: Any) -> list[Any]:
    return list(index) if isinstance(index, types.BaseTuple) else [index]


def _element_type(array: ArraySlot, index: Any) -> Any:
    indices = _index_types(index)
    if isinstance(indices[-1], types.SliceType):
        return LANES_TYPE
    return _numba_type(array.indexed(len(indices)))


def _element(context: Any, builder: Any, call: Any, values: Any) -> tuple[Any, Any]:
    array, index, pointer = call.args[0].slot, call.args[1], values[0]
    for axis, kind in enumerate(_index_types(index)):
        if not isinstance(kind, types.SliceType):
            is_tuple = isinstance(index, types.BaseTuple)
            given = builder.extract_value(values[1], axis) if is_tuple else values[1]
            place = context.cast(builder, given, kind, types.int64)
            if config.BOUNDSCHECK:
                check_bound(context, builder, place, array.shape[axis])
            stride = math.prod(array.shape[axis + 1 :]) * dtype_of(array.element).itemsize
            offset = builder.mul(place, INT64(stride))
            pointer = element(builder, _BYTE, pointer, offset, inbounds=True)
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
    return _load(context, builder, *_element(context, builder, call, values))


@lower_builtin(operator.setitem, PointerType, types.Any, types.Any)
def _set_element(context: Any, builder: Any, call: Any, values: Any) -> Any:
    _store(context, builder, *_element(context, builder, call, values), values[2], call.args[2])
    return context.get_dummy_value()


@functools.cache
def register(at: Callable[[int], Any], struct: type) -> None:
    """What `pointer_to(struct)` gave."""
    type_callable(at)(lambda context: lambda address: PointerType(struct))

    @lower_builtin(at, types.Integer)
    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(call.return_type))
