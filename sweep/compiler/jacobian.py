"""The derivative of every row's rate by each variable and by time, for implicit steppers."""

import functools
from typing import Any

from llvmlite import ir

from sweep.compiler.instructions import Emitter
from sweep.compiler.loops import for_range
from sweep.compiler.program import Program
from sweep.compiler.tape import Node, change_of, needed_for
from sweep.kernels.limits import LANES
from sweep.kernels.simd.vector import INT64, Vector

# Between jumps these are constant, and a stepper finds the jumps by its error.
_FLAT = ("step", "floor")
# Variables: with more, code for each column would take minutes to compile.
_MOST_UNROLLED = 16

# The change of a variable, or of time, in the direction of one column.
SEED = "seed"


@functools.lru_cache(maxsize=4096)
def has_seed(node: Node) -> bool:
    return node.op == SEED or any(map(has_seed, node.operands))


def derivatives(outputs: list[Node], seeds: dict[Node, Node]) -> list[Node]:
    """In the direction in which each of `seeds` changes by its value."""
    tape, changes = outputs[0].tape, dict(seeds)
    zero = tape.node(0)
    for node in needed_for(outputs):
        inner = [changes.get(operand, zero) for operand in node.operands]
        if node.varies and node.op not in _FLAT and any(each is not zero for each in inner):
            is_guard = node.op == "finite"
            changes[node] = tape.apply("finite", inner[0]) if is_guard else change_of(node, inner)
    return [changes.get(output, zero) for output in outputs]


def _write_in_a_loop(emitter: Emitter, leaves: list[Node], outputs: list[Node], row: Any) -> None:
    builder, stride = emitter.builder, len(leaves)
    seeds = {leaf: leaf.tape.apply(SEED, payload=column) for column, leaf in enumerate(leaves)}
    changes = derivatives(outputs, seeds)
    with emitter.scope(), for_range(builder, INT64(stride)) as loop:
        column = Vector.splat(builder, loop.index, LANES)
        for seed in seeds.values():
            emitter.values[seed] = column.equals(seed.payload).select(
                emitter.zero.like(1), emitter.zero
            )
        first = builder.add(builder.mul(row or INT64(0), INT64(stride)), loop.index)
        for index, node in enumerate(changes):
            emitter.compute_new(needed_for([node]))
            emitter.store(emitter.values[node], emitter.output, index * stride, first)


def emit_jacobian(program: Program) -> ir.Module:
    """Each row has one entry for each variable, and then one for time."""
    n, apply = len(program.rates), program.rates[0].tape.apply
    emitter = Emitter(n, LANES)
    leaves = [*(apply("state", payload=index) for index in range(n)), apply("time")]

    def write(outputs: list[Node], row: Any = None) -> None:
        if n > _MOST_UNROLLED:
            return _write_in_a_loop(emitter, leaves, outputs, row)
        for column, leaf in enumerate(leaves):
            for index, node in enumerate(derivatives(outputs, {leaf: leaf.tape.node(1)})):
                emitter.compute_new(needed_for([node]))
                place = index * (n + 1) + column
                emitter.store(emitter.values[node], emitter.output, place, row, n + 1)

    with emitter.each_part_of_the_lanes():
        write(program.rates)
        with emitter.if_any_tangents() as integral_row:
            write(program.integrands, integral_row)
            with emitter.each_tangent() as row:
                write(program.tangents, row)
    return emitter.module
