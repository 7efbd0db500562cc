"""Single operations on typed values. Numba gives each its type and writes its code."""

import functools
import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types

from .source import Unsupported


class Value(NamedTuple):
    """What is only known when the code runs. Anything else is kept as the Python object."""

    kind: Any
    code: ir.Value


class Operations:
    def __init__(self, context: Any) -> None:
        self.context, self._typing = context, context.typing_context
        # Numba tries every template and every implementation of a function each time.
        self._resolved = functools.cache(self._resolve)
        self.common_kind = functools.cache(self._typing.unify_types)

    def _resolve(self, function: Any, kinds: tuple[Any, ...]) -> tuple[Any, Any]:
        callee = self._typing.resolve_value_type(function)
        signature = self._typing.resolve_function_type(callee, kinds, {})
        if signature is None:
            raise Unsupported(f"{function} of {kinds}")
        return signature, self.context.get_function(callee, signature)

    def kind_of(self, given: Any) -> Any:
        return given.kind if isinstance(given, Value) else self._typing.resolve_value_type(given)

    def value(self, builder: ir.IRBuilder, given: Any) -> Value:
        if isinstance(given, Value):
            return given
        kind = self.kind_of(given)
        return Value(kind, self.context.get_constant_generic(builder, kind, given))

    def cast(self, builder: ir.IRBuilder, given: Any, kind: Any) -> ir.Value:
        value = self.value(builder, given)
        return self.context.cast(builder, value.code, value.kind, kind)

    def apply(self, builder: ir.IRBuilder, function: Any, *operands: Any) -> Value:
        values = [self.value(builder, operand) for operand in operands]
        kinds = tuple(value.kind for value in values)
        # Numba has these as Python, and would compile each apart.
        if all(kind in types.number_domain for kind in kinds):
            if function in (min, max) and len(values) > 1:
                beats = operator.lt if function is min else operator.gt
                return functools.reduce(functools.partial(self._better, builder, beats), values)
            if function is operator.pow and type(operands[1]) is int and 0 < operands[1] < 2**16:
                return self._power(builder, values[0], operands[1])
        signature, emit = self._resolved(function, kinds)
        pairs = zip(values, signature.args, strict=True)
        code = emit(builder, [self.cast(builder, value, kind) for value, kind in pairs])
        return Value(
            signature.return_type, self.context.get_dummy_value() if code is None else code
        )

    def _better(self, builder: ir.IRBuilder, beats: Any, first: Value, second: Value) -> Value:
        """As in Python, the first stays if either is NaN."""
        kind = self.common_kind(first.kind, second.kind)
        first, second = (Value(kind, self.cast(builder, each, kind)) for each in (first, second))
        wins = self.apply(builder, beats, second, first)
        return Value(kind, builder.select(wins.code, second.code, first.code))

    def _power(self, builder: ir.IRBuilder, base: Value, exponent: int) -> Value:
        """By squaring, with the products in Numba's order."""
        kind = self._typing.resolve_function_type(operator.pow, (base.kind, types.int64), {})
        base, factors = Value(kind.return_type, self.cast(builder, base, kind.return_type)), []
        for bit in range(exponent.bit_length()):
            base = self.apply(builder, operator.mul, base, base) if bit else base
            factors += [base] * (exponent >> bit & 1)
        return functools.reduce(functools.partial(self.apply, builder, operator.mul), factors)

    def as_tuple(self, builder: ir.IRBuilder, members: Sequence[Any], named: Any = None) -> Value:
        values = [self.value(builder, member) for member in members]
        kind = types.BaseTuple.from_types([value.kind for value in values], named)
        pairs = zip(values, kind, strict=True)
        codes = [self.cast(builder, value, its_kind) for value, its_kind in pairs]
        return Value(kind, self.context.make_tuple(builder, kind, codes))

    def item(self, builder: ir.IRBuilder, owner: Any, index: Any) -> Any:
        if isinstance(index, int) and not isinstance(owner, Value):
            return owner[index]
        if isinstance(index, int) and isinstance(self.kind_of(owner), types.BaseTuple):
            place = range(len(owner.kind))[index]
            return Value(owner.kind[place], builder.extract_value(owner.code, place))
        return self.apply(builder, operator.getitem, owner, index)

    def attribute(self, builder: ir.IRBuilder, owner: Any, name: str) -> Any:
        if not isinstance(owner, Value):
            return getattr(owner, name)
        kind = self._typing.resolve_getattr(owner.kind, name)
        if kind is None or isinstance(kind, types.BoundFunction):
            raise Unsupported(f"{name} of {owner.kind}")
        emit = self.context.get_getattr(owner.kind, name)
        return Value(kind, emit(self.context, builder, owner.kind, owner.code, name))

    def set_attribute(self, builder: ir.IRBuilder, owner: Value, name: str, given: Any) -> None:
        signature = self._typing.resolve_setattr(owner.kind, name, self.kind_of(given))
        emit = self.context.get_setattr(name, signature)
        emit(builder, (owner.code, self.cast(builder, given, signature.args[1])))
