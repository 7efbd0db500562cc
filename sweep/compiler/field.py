"""The vector field and its tangents, for steppers and for Newton's method."""

from typing import Any

from llvmlite import ir

from sweep.compiler.instructions import Emitter
from sweep.compiler.program import Program
from sweep.compiler.tape import Node, needed_for
from sweep.kernels.limits import LANES, MAX_STAGES


def emit_field(program: Program) -> ir.Module:
    """All lanes at once, whatever the CPU's width: the evaluation is bound by latency."""
    emitter = Emitter(len(program.rates), LANES)

    def write(outputs: list[Node], row: Any = None) -> None:
        emitter.compute_new(needed_for(outputs))
        for index, node in enumerate(outputs):
            value = emitter.values[node]
            emitter.store(value, emitter.output, index * MAX_STAGES, row, MAX_STAGES)

    with emitter.each_part_of_the_lanes():
        write(program.rates)
        with emitter.if_any_tangents() as integral_row:
            write(program.integrands, integral_row)
            emitter.compute_new(
                [node for node in needed_for(program.tangents) if not node.is_tangent]
            )
            with emitter.each_tangent() as row:
                write(program.tangents, row)
    return emitter.module
