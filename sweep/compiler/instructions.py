"""What the field and the jet share: a function over rows of lanes, and the value of a node."""

import contextlib
import math
import operator
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from llvmlite import ir

from sweep.compiler.loops import for_range
from sweep.compiler.tape import Node
from sweep.kernels.limits import LANES, LOG_DENSITY_CLAMP
from sweep.kernels.simd import elementary
from sweep.kernels.simd.vector import DOUBLE, INT64, Vector

FUNCTION_NAME = "generated"


def finite(x: Vector) -> Vector:
    return (abs(x) < math.inf).select(x, x.like(0))


_OPERATIONS: dict[str, Callable[..., Vector]] = {
    "add": operator.add,
    "mul": operator.mul,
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


class Emitter:
    """Builds `generated(state, output, constants, time, tangents, ...)` on `width` lanes."""

    def __init__(self, variables: int, width: int, is_jet: bool = False) -> None:
        self.module = ir.Module()
        pointer = DOUBLE.as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer] * 4 + [INT64] + [pointer, INT64] * is_jet)
        function = ir.Function(self.module, kind, FUNCTION_NAME)
        function.attributes.add("nounwind")
        function.attributes.alignstack = 64  # or spilled vectors straddle cache lines
        self.state, self.output, self.constants, self.time, self.tangents = function.args[:5]
        self.pace: Any = function.args[5] if is_jet else None
        self.occupied: Any = function.args[6] if is_jet else None
        self.builder = ir.IRBuilder(function.append_basic_block())
        self.variables, self.width = variables, width
        self.zero = Vector(self.builder, ir.Constant(ir.VectorType(DOUBLE, width), None))
        self.first_lane = self.tangent_row = INT64(0)
        self.values: dict[Node, Vector] = {}
        self._inverses: dict[Node, Vector] = {}

    def _place(self, base: Any, row: Any, offset: int, stride: int) -> Any:
        builder = self.builder
        moved = builder.add(builder.mul(row, INT64(stride * LANES)), self.first_lane)
        pointer = builder.gep(builder.gep(base, [moved]), [INT64(offset * LANES)])
        return builder.bitcast(pointer, self.zero.value.type.as_pointer())

    def load(self, base: Any, offset: int, row: Any = None) -> Vector:
        place = self._place(base, row or INT64(0), offset, 1)
        return Vector(self.builder, self.builder.load(place, align=8 * min(self.width, 8)))

    def store(
        self, value: Vector, base: Any, offset: int, row: Any = None, stride: int = 1
    ) -> None:
        """Write at `row * stride + offset`, counted in whole sets of lanes."""
        place = self._place(base, row or INT64(0), offset, stride)
        self.builder.store(value.value, place, align=8 * min(self.width, 8))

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
            self.values[node] = _OPERATIONS[node.op](*(self.values[x] for x in node.operands))

    @contextlib.contextmanager
    def each_part_of_the_lanes(self) -> Iterator[None]:
        if self.occupied is None:
            yield
        else:
            with for_range(self.builder, INT64(LANES // self.width)) as loop:
                self.first_lane = self.builder.mul(loop.index, INT64(self.width))
                # At the end of a block few lanes are still in use.
                part = self.builder.lshr(self.occupied, self.first_lane)
                with self.builder.if_then(
                    self.builder.icmp_unsigned(
                        "!=", self.builder.and_(part, INT64(2**self.width - 1)), INT64(0)
                    )
                ):
                    yield
        self.builder.ret_void()

    @contextlib.contextmanager
    def if_any_tangents(self) -> Iterator[Any]:
        """Yields the first row of the integrals, which only banks with tangents keep."""
        with self.builder.if_then(self.builder.icmp_signed(">", self.tangents, INT64(0))):
            yield self._first_row(self.tangents)

    @contextlib.contextmanager
    def each_tangent(self) -> Iterator[Any]:
        with for_range(self.builder, self.tangents) as loop:
            self.tangent_row = self._first_row(loop.index)
            yield self.tangent_row

    def _first_row(self, tangent: Any) -> Any:
        return self.builder.mul(self.builder.add(tangent, INT64(1)), INT64(self.variables))
