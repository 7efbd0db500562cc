"""`Lanes` and `Mask` in Numba."""

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from ..limits import LANES
from .lanes import Lanes, Mask, Operation
from .vector import DOUBLE, Vector


class VectorType(types.Type):
    pass


LANES_TYPE, MASK_TYPE = VectorType("Lanes"), VectorType("Mask")
LANES_IR = ir.VectorType(DOUBLE, LANES)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        mask = ir.VectorType(ir.IntType(1), LANES)
        super().__init__(manager, kind, LANES_IR if kind == LANES_TYPE else mask)


def as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Vector:
    if isinstance(kind, VectorType):
        return Vector(builder, value)
    return Vector.splat(builder, context.cast(builder, value, kind, types.float64), LANES)


@functools.cache
def register(operation: Operation) -> None:
    name, emit, _, arity, owned = operation
    result = {Lanes: LANES_TYPE, Mask: MASK_TYPE, int: types.int64}[operation.result]

    def result_type(*kinds: Any) -> Any:
        return result if owned or any(isinstance(kind, VectorType) for kind in kinds) else None

    # Numba reads the typer's signature, which therefore cannot be *args.
    typers = (
        lambda a: result_type(a),
        lambda a, b: result_type(a, b),
        lambda a, b, c: result_type(a, b, c),
    )
    type_callable(name)(lambda context: typers[arity - 1])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(*(as_vector(context, builder, value, kind) for value, kind in pairs)).value

    patterns: list[tuple[Any, ...]] = [(types.Any,) * arity if owned else (VectorType,) * arity]
    if arity == 2 and not owned:
        patterns += [(VectorType, types.Number), (types.Number, VectorType)]
    for pattern in patterns:
        lower_builtin(name, *pattern)(lower)
