"""Loops that compute the nodes of a tape for one lane, a block of entries at a time.

Vectors run along the species, not across the lanes. So an empty lane costs nothing, and each lane
skips the links that its own web lacks.
"""

import contextlib
import functools
import operator
from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import ir

from sweep.compiler.indexed.lowering import NOTHING, REDUCTIONS, Entries, Loops, Reduction
from sweep.compiler.indexed.slots import BLOCK, block_count
from sweep.compiler.instructions import OPERATIONS
from sweep.compiler.jacobian import has_seed
from sweep.compiler.loops import for_range
from sweep.compiler.tape import Node
from sweep.kernels.limits import LANES
from sweep.kernels.native.pointers import POINTER, element, load, load_element, store
from sweep.kernels.simd.vector import DOUBLE, INT64, Vector

_VECTOR = ir.VectorType(DOUBLE, BLOCK)
# These are computed again where they are used, which costs less than storing them.
_CHEAP = ("literal", "add", "mul", "neg", "where", "frozen", "min", "max", "step", "abs", "finite")


class Arrays:
    """`leaf` fills the buffer of a node that is read from the function's arguments."""

    def __init__(
        self, builder: ir.IRBuilder, loops: Loops, constants: Any, leaf: Callable[[Node, Any], None]
    ) -> None:
        self._builder, self._loops, self._constants, self._leaf = builder, loops, constants, leaf
        self._zero = Vector(builder, ir.Constant(_VECTOR, None))
        self._buffers: dict[int, Any] = {}
        self._forms: dict[Any, int] = {}
        self._form = functools.cache(self._find_form)

    def size(self, node: Node) -> int:
        return next((index.size for index in self._loops.indices(node)), 1)

    def _find_form(self, node: Node) -> int:
        """The same for nodes that differ only in the names of their indices."""
        payload, indices = node.payload, self._loops.indices(node)
        if node.op == "constant":
            payload = self._loops.standard(node)
        elif isinstance(payload, Entries):
            payload = payload.first
        elif isinstance(payload, Reduction):
            indices += (payload.column,)
            payload = payload.links, payload.column.size
        operands = [
            (self._form(operand), *map(indices.index, self._loops.indices(operand)))
            for operand in node.operands
        ]
        return self._forms.setdefault((node.op, payload, *operands), len(self._forms))

    def _slot(self, number: int) -> Any:
        return load_element(self._builder, DOUBLE, self._constants, INT64(number * LANES))

    def _address(self, number: int) -> Any:
        address = self._builder.fptosi(self._slot(number), INT64)
        return self._builder.inttoptr(address, POINTER)

    def _room(self, values: int) -> Any:
        with self._builder.goto_block(self._builder.function.entry_basic_block):
            self._builder.position_at_start(self._builder.block)
            return self._builder.alloca(_VECTOR, block_count(values))

    def _block(self, buffer: Any, block: Any) -> Any:
        return element(self._builder, _VECTOR, buffer, block)

    def _load(self, buffer: Any, block: Any) -> Vector:
        return Vector(self._builder, load(self._builder, _VECTOR, self._block(buffer, block), 64))

    def store(self, value: Vector, buffer: Any, block: Any) -> None:
        store(self._builder, value.value, self._block(buffer, block), 64)

    def spread(self, number: Any) -> Vector:
        return Vector.splat(self._builder, number, BLOCK)

    def positions(self, block: Any) -> Vector:
        within = Vector(self._builder, ir.Constant(ir.VectorType(INT64, BLOCK), [*range(BLOCK)]))
        return within + self.spread(self._builder.mul(block, INT64(BLOCK)))

    @contextlib.contextmanager
    def blocks(self, size: int) -> Iterator[Any]:
        with for_range(self._builder, INT64(block_count(size))) as loop:
            yield loop.index

    @contextlib.contextmanager
    def scope(self) -> Iterator[None]:
        """For a branch or a loop: what is computed within is not known after."""
        before = dict(self._buffers)
        yield
        self._buffers = before

    def _inputs(self, node: Node) -> list[Node]:
        """The nodes whose buffers its own loop reads."""
        found: dict[Node, None] = {}
        pending = [(operand, node.op in REDUCTIONS) for operand in node.operands]
        while pending:
            each, is_in_sum = pending.pop()
            if len(self._loops.indices(each)) == 2:
                pending += [(operand, True) for operand in each.operands]
            elif each.op in _CHEAP and not is_in_sum:
                pending += [(operand, False) for operand in each.operands]
            elif each.op != "literal":
                found[each] = None
        return list(found)

    def prepare(self, node: Node, is_steady: Callable[[Node], bool]) -> None:
        """Compute now all that the node needs and that the loop to come will not change."""
        if is_steady(node):
            self.buffer(node)
        else:
            for needed in self._inputs(node):
                self.prepare(needed, is_steady)

    def buffer(self, node: Node) -> Any:
        """The address of its entries. A node without an index fills one block."""
        if (form := self._form(node)) not in self._buffers:
            for needed in self._inputs(node):
                self.buffer(needed)
            self._buffers[form] = self._computed(node)
        return self._buffers[form]

    def _computed(self, node: Node) -> Any:
        if node.op == "constant" and self._loops.indices(node):
            return self._address(self._loops.slot_of(node))
        buffer = self._room(self.size(node))
        if node.op == "constant":
            self.store(self.spread(self._slot(self._loops.slot_of(node))), buffer, INT64(0))
        elif node.op in REDUCTIONS:
            (self._by_row if node.payload.row else self._in_all)(node, buffer)
        elif node.operands or node.op == "literal":
            with self.blocks(self.size(node)) as block:
                self.store(self._value(node, self._in_block(node, block)), buffer, block)
        else:
            self._leaf(node, buffer)
        return buffer

    def _in_block(self, node: Node, block: Any) -> dict[Node, Vector]:
        return {
            each: self._load(self.buffer(each), block if self._loops.indices(each) else INT64(0))
            for each in self._inputs(node)
        }

    def _value(self, node: Node, known: dict[Node, Vector]) -> Vector:
        if node not in known:
            operands = [self._value(operand, known) for operand in node.operands]
            is_literal = node.op == "literal"
            known[node] = (
                self._zero.like(node.payload) if is_literal else OPERATIONS[node.op](*operands)
            )
        return known[node]

    def _nothing(self, node: Node) -> Vector:
        return self._zero.like(NOTHING if node.op == "largest" else 0)

    @staticmethod
    def _joined(node: Node, total: Vector, term: Vector) -> Vector:
        return total.at_least(term) if node.op == "largest" else total + term

    def _in_all(self, node: Node, buffer: Any) -> None:
        """A sum that leaves no index."""
        builder, first, size = self._builder, INT64(0), node.payload.column.size
        self.store(self._nothing(node), buffer, first)
        with self.blocks(size) as block:
            term = self._value(node.operands[0], self._in_block(node, block))
            term = (self.positions(block) < size).select(term, self._nothing(node))
            self.store(self._joined(node, self._load(buffer, first), term), buffer, first)
        total = self._load(buffer, first)
        for bit in range(BLOCK.bit_length() - 1):
            order = ir.VectorType(ir.IntType(32), BLOCK)([k ^ 1 << bit for k in range(BLOCK)])
            swapped = builder.shuffle_vector(total.value, total.value, order)
            total = self._joined(node, total, Vector(builder, swapped))
        self.store(total, buffer, first)

    def _matrices(self, node: Node) -> list[Node]:
        if len(self._loops.indices(node)) < 2:
            return []
        return [node] * (node.op == "constant") + [
            m for x in node.operands for m in self._matrices(x)
        ]

    def _changes(self, node: Node, by_column: list[Node]) -> list[Node]:
        """For the derivative of a sum: any inputs without which a column adds nothing.

        In a column of the Jacobian, nearly all of them are 0.
        """
        is_change = has_seed if has_seed(node) else operator.attrgetter("is_tangent")
        changes = [*filter(is_change, self._inputs(node))]
        return (
            changes if {*changes} <= {*by_column} and node.payload.column.size > 2 * BLOCK else []
        )

    def _unless_all_zero(self, numbers: list[Any]) -> Any:
        differ = [self._builder.fcmp_unordered("!=", number, DOUBLE(0)) for number in numbers]
        if not differ:
            return contextlib.nullcontext()
        return self._builder.if_then(functools.reduce(self._builder.or_, differ))

    def _by_row(self, node: Node, buffer: Any) -> None:
        builder, (row, column, links), [term] = self._builder, node.payload, node.operands
        table = self._address(links)
        columns = element(builder, INT64, table, INT64(block_count(row.size)))
        matrices = {
            m: self._address(self._loops.slot_of(m, node.payload)) for m in self._matrices(term)
        }
        by_column = [each for each in self._inputs(node) if column in self._loops.indices(each)]
        changes = self._changes(node, by_column)
        with self.blocks(row.size) as block:
            before = builder.select(builder.icmp_signed(">", block, INT64(0)), INT64(1), INT64(0))
            first = builder.mul(
                load_element(builder, INT64, table, builder.sub(block, before)), before
            )
            count = builder.sub(load_element(builder, INT64, table, block), first)
            known = {
                each: self._load(
                    self.buffer(each), block if self._loops.indices(each) else INT64(0)
                )
                for each in self._inputs(node)
                if each not in by_column
            }
            with for_range(builder, count, self._nothing(node).value) as loop:
                link = builder.add(first, loop.index)
                at = load_element(builder, INT64, columns, link)
                numbers = {
                    each: load_element(builder, DOUBLE, self.buffer(each), at) for each in by_column
                }
                total, skipped_from = Vector(builder, loop.carried), builder.block
                with self._unless_all_zero([numbers[each] for each in changes]):
                    known |= {m: self._load(address, link) for m, address in matrices.items()}
                    known |= {each: self.spread(number) for each, number in numbers.items()}
                    loop.next, added_in = (
                        self._joined(node, total, self._value(term, known)).value,
                        builder.block,
                    )
                if changes:
                    added, loop.next = loop.next, builder.phi(_VECTOR)
                    loop.next.add_incoming(added, added_in)
                    loop.next.add_incoming(total.value, skipped_from)
            self.store(total, buffer, block)
