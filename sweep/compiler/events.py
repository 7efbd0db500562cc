"""The code of a model's events, and what the kernels must know of them."""

from collections.abc import Callable

from llvmlite import ir

from sweep.compiler.instructions import Emitter
from sweep.compiler.jumps import EventProgram
from sweep.compiler.tape import needed_for
from sweep.kernels.events.preparing import EventList
from sweep.kernels.limits import LANES
from sweep.kernels.simd.vector import INT64
from sweep.models.jumps import Jump
from sweep.space.chart import Equations


def emit_events(program: EventProgram) -> ir.Module:
    """The question takes the place that the count of tangents has in the field."""
    emitter = Emitter(program.variables + 1, LANES)
    builder, emitter.tangent_row = emitter.builder, INT64(program.variables + 1)
    with emitter.each_part_of_the_lanes():
        for question, answer in enumerate(program.answers):
            is_asked = builder.icmp_signed("==", emitter.tangents, INT64(question))
            with builder.if_then(is_asked), emitter.scope():
                emitter.compute_new(needed_for(answer.values()))
                for row, node in answer.items():
                    emitter.store(emitter.values[node], emitter.output, row)
    return emitter.module


def event_list(equations: Equations, program: EventProgram, address: int) -> EventList:
    def those(has: Callable[[Jump], bool]) -> int:
        return sum(has(jump) << event for event, jump in enumerate(equations.jumps))

    changed = [jump.changes(equations.symbols) for jump in equations.jumps]
    return EventList(
        address=address,
        switches=program.switches,
        resets=those(lambda jump: jump.is_reset),
        pulses=those(lambda jump: not jump.is_reset),
        at_start=those(lambda jump: jump.at_start),
        sees_trigger=those(lambda jump: jump.sees_trigger),
        persistent=those(lambda jump: jump.persistent),
        changes=tuple(tuple(i in each for i in range(program.variables)) for each in changed),
    )
