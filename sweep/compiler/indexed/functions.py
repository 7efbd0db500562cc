"""The field and the Jacobian of a model with loops. Their arguments are those of any other's."""

import contextlib
from collections.abc import Iterator
from typing import Any

from llvmlite import ir

from sweep.compiler.indexed.arrays import Arrays
from sweep.compiler.indexed.lowering import Entries, Loops
from sweep.compiler.indexed.slots import block_count
from sweep.compiler.instructions import FUNCTION_NAME
from sweep.compiler.jacobian import SEED, derivatives, has_seed
from sweep.compiler.loops import for_range
from sweep.compiler.program import Program
from sweep.compiler.tape import Node, needed_for
from sweep.kernels.limits import LANES, MAX_STAGES
from sweep.kernels.native.pointers import POINTER, element, load, load_element, store
from sweep.kernels.simd.vector import DOUBLE, INT64


def _for_each_lane(one_lane: ir.Function) -> None:
    kind = ir.FunctionType(ir.VoidType(), [*one_lane.ftype.args, INT64])
    function = ir.Function(one_lane.module, kind, FUNCTION_NAME)
    function.attributes.add("nounwind")
    builder, (*arrays, tangents, occupied) = (
        ir.IRBuilder(function.append_basic_block()),
        function.args,
    )
    with for_range(builder, INT64(LANES)) as lane:
        is_used = builder.trunc(builder.lshr(occupied, lane.index), ir.IntType(1))
        with builder.if_then(is_used):
            moved = [element(builder, DOUBLE, array, lane.index) for array in arrays]
            builder.call(one_lane, [*moved, tangents])
    builder.ret_void()


class _Function:
    """In the output, the rows of a lane lie `stride` sets of lanes apart."""

    def __init__(self, loops: Loops, stride: int) -> None:
        self.module, self._loops, self._stride = ir.Module(), loops, stride
        kind = ir.FunctionType(ir.VoidType(), [POINTER] * 4 + [INT64])
        function = ir.Function(self.module, kind, "one_lane")
        function.linkage = "internal"
        function.attributes.add("nounwind")
        _for_each_lane(function)
        self._state, self._output, constants, self._time, self._tangents = function.args
        self.builder = ir.IRBuilder(function.append_basic_block())
        self.arrays = Arrays(self.builder, loops, constants, self._read)
        self.variables = loops.families[-1].members.stop
        self._tangent_row = self.column = INT64(0)

    def _read(self, node: Node, buffer: Any) -> None:
        builder, arrays, size = self.builder, self.arrays, self.arrays.size(node)
        if node.op == "time":
            return arrays.store(arrays.spread(load(builder, DOUBLE, self._time)), buffer, INT64(0))
        first, one = INT64(node.payload.first), arrays.spread(DOUBLE(1))
        if node.op == SEED:
            with arrays.blocks(size) as block:
                place = arrays.positions(block) if node.payload.indices else arrays.spread(INT64(0))
                is_column = (place * node.payload.step).equals(
                    arrays.spread(builder.sub(self.column, first))
                )
                return arrays.store(is_column.select(one, one.like(0)), buffer, block)
        row = builder.add(first, self._tangent_row) if node.op == "tangent" else first
        source = element(builder, DOUBLE, self._state, builder.mul(row, INT64(LANES)))
        if not node.payload.indices:
            return arrays.store(arrays.spread(load(builder, DOUBLE, source)), buffer, INT64(0))
        arrays.store(one.like(0), buffer, INT64(block_count(size) - 1))
        with for_range(builder, INT64(size)) as loop:
            offset = builder.mul(loop.index, INT64(node.payload.step * LANES))
            self._copy(source, offset, buffer, loop.index)

    def _copy(self, source: Any, source_index: Any, target: Any, target_index: Any) -> None:
        value = load_element(self.builder, DOUBLE, source, source_index)
        store(self.builder, value, element(self.builder, DOUBLE, target, target_index))

    def write(self, outputs: list[Node], row: Any) -> None:
        """One node for each family, from `row` on."""
        builder = self.builder
        for family, node in zip(self._loops.families, outputs, strict=True):
            buffer = self.arrays.buffer(node)
            first = builder.mul(builder.add(row, INT64(family.first)), INT64(self._stride))
            start = builder.mul(builder.add(first, self.column), INT64(LANES))
            target = element(builder, DOUBLE, self._output, start)
            with for_range(builder, INT64(len(family.members))) as loop:
                place = loop.index if self._loops.indices(node) else INT64(0)
                offset = builder.mul(loop.index, INT64(family.step * self._stride * LANES))
                self._copy(buffer, place, target, offset)

    def _row_of(self, tangent: Any) -> Any:
        return self.builder.mul(self.builder.add(tangent, INT64(1)), INT64(self.variables))

    @contextlib.contextmanager
    def if_any_tangents(self) -> Iterator[Any]:
        """Yields the first row of the integrals."""
        has_some = self.builder.icmp_signed(">", self._tangents, INT64(0))
        with self.builder.if_then(has_some), self.arrays.scope():
            yield self._row_of(self._tangents)

    @contextlib.contextmanager
    def each_tangent(self, outputs: list[Node]) -> Iterator[Any]:
        for node in outputs:
            self.arrays.prepare(node, lambda each: not (each.is_tangent or has_seed(each)))
        with for_range(self.builder, self._tangents) as loop, self.arrays.scope():
            self._tangent_row = self._row_of(loop.index)
            yield self._tangent_row

    def write_columns(self, outputs: list[Node], row: Any) -> None:
        """One for each variable, and then one for time."""
        for node in outputs:
            self.arrays.prepare(node, lambda each: not has_seed(each))
        with for_range(self.builder, INT64(self.variables + 1)) as loop, self.arrays.scope():
            self.column = loop.index
            self.write(outputs, row)

    def finished(self) -> ir.Module:
        self.builder.ret_void()
        return self.module


def emit_looped_field(program: Program, loops: Loops) -> ir.Module:
    function = _Function(loops, MAX_STAGES)
    function.write(program.rates, INT64(0))
    with function.if_any_tangents() as integral_row:
        function.write(program.integrands, integral_row)
        with function.each_tangent(program.tangents) as row:
            function.write(program.tangents, row)
    return function.finished()


def emit_looped_jacobian(program: Program, loops: Loops) -> ir.Module:
    n, outputs = (
        loops.families[-1].members.stop,
        (program.rates, program.integrands, program.tangents),
    )
    seeds = {
        node: node.tape.apply(SEED, payload=Entries(n, ()) if node.op == "time" else node.payload)
        for node in needed_for(node for each in outputs for node in each)
        if node.op in ("state", "time")
    }
    rates, integrands, tangents = (derivatives(each, seeds) for each in outputs)
    function = _Function(loops, n + 1)
    function.write_columns(rates, INT64(0))
    with function.if_any_tangents() as integral_row:
        function.write_columns(integrands, integral_row)
        with function.each_tangent(tangents) as row:
            function.write_columns(tangents, row)
    return function.finished()
