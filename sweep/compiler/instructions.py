"""What the field and the jet share: a function over rows of lanes, and the value of a node."""

import contextlib
import math
import operator
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from llvmlite import ir

from sweep.compiler.loops import for_range
from sweep.compiler.tape import Node
from sweep.kernels.limits import LANES, LOG_DENSITY_CLAMP
from sweep.kernels.native.pointers import POINTER, element, load, store
from sweep.kernels.simd import elementary
from sweep.kernels.simd.vector import DOUBLE, INT64, Vector

FUNCTION_NAME = "generated"


def finite(x: Vector) -> Vector:
    return (abs(x) < math.inf).select(x, x.like(0))


OPERATIONS: dict[str, Callable[..., Vector]] = {
    "add": operator.add,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "abs": abs,
    "density": partial(elementary.exp, clamp=LOG_DENSITY_CLAMP),
    "pow": elementary.power,
    **{name: getattr(elementary, name) for name in ("exp", "expm1", "log", "sin", "cos", "tanh")},
    **{name: partial(elementary.by_libm, name) for name in ("asin", "acos", "atan", "atan2")},
    "sqrt": lambda x: x.intrinsic("sqrt"),
    "floor": lambda x: x.intrinsic("floor"),
    "min": Vector.at_most,
    "max": Vector.at_least,
    "step": lambda x: (x >= 0).select(x.like(1), x.like(0)),
    "where": lambda condition, a, b: condition.equals(0).select(b, a),
    "finite": finite,
    "frozen": lambda x: x,
}


def _call_on_each_part(part: ir.Function, width: int) -> None:
    """The loop is a function of its own, or LLVM would copy every literal to the stack first."""
    part.linkage = "internal"
    kind = ir.FunctionType(ir.VoidType(), [*part.ftype.args[:-1], INT64])
    function = ir.Function(part.module, kind, FUNCTION_NAME)
    function.attributes.add("nounwind")
    builder, occupied = ir.IRBuilder(function.append_basic_block()), function.args[-1]
    with for_range(builder, INT64(LANES // width)) as loop:
        first = builder.mul(loop.index, INT64(width))
        # At the end of a block few lanes are still in use.
        in_use = builder.and_(builder.lshr(occupied, first), INT64(2**width - 1))
        with builder.if_then(builder.icmp_unsigned("!=", in_use, INT64(0))):
            moved = [
                x if x.type == INT64 else element(builder, DOUBLE, x, first) for x in function.args
            ]
            builder.call(part, [*moved[:-1], moved[1]])
    builder.ret_void()


class Emitter:
    """Builds `generated(state, output, constants, time, tangents, ...)` on `width` lanes."""

    def __init__(self, variables: int, width: int, is_jet: bool = False) -> None:
        self.module = ir.Module()
        arguments = [POINTER] * 4 + [INT64] + [POINTER, INT64, POINTER] * is_jet
        kind = ir.FunctionType(ir.VoidType(), arguments)
        function = ir.Function(self.module, kind, "part" if is_jet else FUNCTION_NAME)
        function.attributes.add("nounwind")
        function.attributes.alignstack = 64  # or spilled vectors straddle cache lines
        self.state, self.output, self.constants, self.time, self.tangents = function.args[:5]
        self.pace: Any = function.args[5] if is_jet else None
        self.integral_order: Any = function.args[6] if is_jet else None
        # The output again. Not knowing that, LLVM reads from it, and keeps no copy on the stack.
        self.written: Any = function.args[7] if is_jet else None
        self.builder = ir.IRBuilder(function.append_basic_block())
        self.variables, self.width = variables, width
        self._alignment = 8 * min(width, 8)
        self.zero = Vector(self.builder, ir.Constant(ir.VectorType(DOUBLE, width), None))
        self.tangent_row = INT64(0)
        self.values: dict[Node, Vector] = {}
        self._inverses: dict[Node, Vector] = {}

    def _place(self, base: Any, row: Any, offset: int, stride: int) -> Any:
        builder = self.builder
        if row is not None:
            base = element(builder, DOUBLE, base, builder.mul(row, INT64(stride * LANES)))
        return element(builder, DOUBLE, base, INT64(offset * LANES))

    def load(self, base: Any, offset: int, row: Any = None) -> Vector:
        place = self._place(base, row, offset, 1)
        return Vector(
            self.builder, load(self.builder, self.zero.value.type, place, self._alignment)
        )

    def store(
        self, value: Vector, base: Any, offset: int, row: Any = None, stride: int = 1
    ) -> None:
        """Write at `row * stride + offset`, counted in whole sets of lanes."""
        place = self._place(base, row, offset, stride)
        store(self.builder, value.value, place, self._alignment)

    def inverse(self, node: Node) -> Vector:
        """One true division for each denominator: it costs sixteen products."""
        if node not in self._inverses:
            self._inverses[node] = 1 / self.values[node]
        return self._inverses[node]

    def compute(self, node: Node) -> None:
        index = int(node.payload) if node.op != "literal" else 0
        leaves = {
            "literal": lambda: self.zero.like(node.payload),
            "constant": lambda: self.load(self.constants, index),
            "time": lambda: self.load(self.time, 0),
            "state": lambda: self.load(self.state, index),
            "tangent": lambda: self.load(self.state, index, self.tangent_row),
            "div": lambda: self.values[node.operands[0]] * self.inverse(node.operands[1]),
        }
        if node.op in leaves:
            self.values[node] = leaves[node.op]()
        else:
            self.values[node] = OPERATIONS[node.op](*(self.values[x] for x in node.operands))

    def compute_new(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            if node not in self.values:
                self.compute(node)

    @contextlib.contextmanager
    def scope(self) -> Iterator[None]:
        """For a loop: what is computed within is not known after."""
        before = dict(self.values), dict(self._inverses)
        yield
        self.values, self._inverses = before

    @contextlib.contextmanager
    def each_part_of_the_lanes(self) -> Iterator[None]:
        yield
        self.builder.ret_void()
        if self.pace is not None:
            _call_on_each_part(self.builder.function, self.width)

    @contextlib.contextmanager
    def if_any_tangents(self) -> Iterator[Any]:
        """Yields the first row of the integrals, which only banks with tangents keep."""
        with self.builder.if_then(self.builder.icmp_signed(">", self.tangents, INT64(0))):
            yield self._first_row(self.tangents)

    def if_integrals_exceed(self, order: int) -> Any:
        exceeds = self.builder.icmp_signed(">", self.integral_order, INT64(order))
        return self.builder.if_then(exceeds)

    @contextlib.contextmanager
    def each_tangent(self) -> Iterator[Any]:
        with for_range(self.builder, self.tangents) as loop:
            self.tangent_row = self._first_row(loop.index)
            yield self.tangent_row

    def _first_row(self, tangent: Any) -> Any:
        return self.builder.mul(self.builder.add(tangent, INT64(1)), INT64(self.variables))
