"""Compiles a model's generated code, keeps it on disk, and loads it."""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir

from sweep import atomic
from sweep.compiler.events import emit_events, event_list
from sweep.compiler.field import emit_field
from sweep.compiler.indexed.functions import emit_looped_field, emit_looped_jacobian
from sweep.compiler.instructions import FUNCTION_NAME
from sweep.compiler.jacobian import emit_jacobian
from sweep.compiler.jet import emit_jet, obstacle
from sweep.compiler.program import Program, program_of
from sweep.compiler.tape import Node, needed_for
from sweep.errors import SweepError
from sweep.kernels import cache
from sweep.kernels.events.preparing import EventList
from sweep.kernels.launch import System
from sweep.kernels.limits import NARROW_VARIABLES, WIDE_VARIABLES
from sweep.kernels.steppers.contract import Stepper
from sweep.kernels.steppers.registry import (
    AUTO,
    FOR_ANY_MODEL,
    FOR_MAPS,
    FOR_SMOOTH_MODELS,
    FOR_STIFF_RUNS,
    STEPPERS,
)
from sweep.space.algebra import ONE
from sweep.space.chart import Chart
from sweep.space.siphons import members_of

_DIGEST_SIZE = hashlib.sha256().digest_size
_OPTIMISATION = 2

# Now, so that it is of the generator that was imported, even if the files change afterwards.
_GENERATOR_DIGEST = cache.source_digest(Path(__file__).parent)

# Operations of a jet, for each step that RK45 needs to the horizon: 10,000 at the default
# tolerance. A larger jet takes seconds to compile, and is hardly faster.
_OPERATIONS_PER_STEP = 0.005

# By key. Machine code lives as long as its engine, and kernels hold its bare address.
_ENGINES: dict[str, Any] = {}


def _native_width() -> int:
    features = cache.target_cpu()[1].split(",")
    return 8 if "+avx512f" in features else 4


def _key_of(outputs: list[Node], *details: object) -> str:
    listing = [
        (n.index, n.op, n.payload, [x.index for x in n.operands]) for n in needed_for(outputs)
    ]
    text = repr((*details, listing, [node.index for node in outputs]))
    return hashlib.sha256(text.encode() + _GENERATOR_DIGEST).hexdigest()[:32]


def _key(program: Program, kind: object = ()) -> str:
    loops = program.loops and (program.loops.families, program.loops.constants, program.constants)
    outputs = program.rates + program.integrands + program.tangents
    return _key_of(outputs, kind, loops, program.can_switch)


def _object_code(key: str, emit: Callable[[], ir.Module]) -> bytes:
    path = cache.folder() / f"model-{key}.o"
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(stored[_DIGEST_SIZE:]).digest() == stored[:_DIGEST_SIZE]:
            return stored[_DIGEST_SIZE:]
    module = llvm.parse_assembly(str(emit()))
    module.triple = llvm.get_process_triple()
    module.verify()
    code = bytes(cache.target_machine(_OPTIMISATION).emit_object(module))
    with contextlib.suppress(OSError, SweepError), atomic.replacing(path) as temporary:
        temporary.write_bytes(hashlib.sha256(code).digest() + code)
    return code


def _address(key: str, emit: Callable[[], ir.Module]) -> int:
    with cache.THREAD_LOCK:
        if key not in _ENGINES:
            machine = cache.target_machine(_OPTIMISATION)
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
            engine.add_object_file(llvm.ObjectFileRef.from_data(_object_code(key, emit)))
            engine.finalize_object()
            _ENGINES[key] = engine
        return int(_ENGINES[key].get_function_address(FUNCTION_NAME))


def _field(program: Program) -> ir.Module:
    return emit_looped_field(program, program.loops) if program.loops else emit_field(program)


def _jacobian(program: Program) -> ir.Module:
    return emit_looped_jacobian(program, program.loops) if program.loops else emit_jacobian(program)


def _image(program: Program | None) -> int:
    return _address(_key(program), functools.partial(emit_field, program)) if program else 0


def _events(chart: Chart, program: Program) -> EventList | None:
    if (events := program.events) is None:
        return None
    nodes = [node for answer in events.answers for node in answer.values()]
    key = _key_of(nodes, "events", events.variables, [*map(list, events.answers)])
    address = _address(key, functools.partial(emit_events, events))
    return event_list(chart.equations, events, address)


def stepper_for(chart: Chart, method: str, tolerance: float, may_expand: bool = True) -> Stepper:
    """The one that a run begins with. Without `may_expand`, none that needs Taylor series."""
    if chart.space.is_discrete:
        return FOR_MAPS
    stepper, plain = (
        STEPPERS[FOR_SMOOTH_MODELS if method == AUTO else method],
        STEPPERS[FOR_ANY_MODEL],
    )
    if not stepper.jet_orders:
        return stepper
    worthwhile = _OPERATIONS_PER_STEP * plain.horizon_steps(tolerance)
    program, order = program_of(chart.equations), stepper.jet_orders(tolerance)[0]
    if not may_expand or (method == AUTO and obstacle(program, order, worthwhile)):
        return plain
    if reason := obstacle(program, order):
        remedy = f'Use "{FOR_ANY_MODEL}" or "{AUTO}".'
        raise SweepError(f"{stepper.title} cannot expand {chart.model.name}: {reason}. {remedy}")
    return stepper


@functools.lru_cache(maxsize=256)
def system_of(
    chart: Chart, method: str = FOR_ANY_MODEL, tolerance: float = 1e-8, may_expand: bool = True
) -> System:
    space, logarithms = chart.space, chart.equations.logarithms
    groups = [each for each in chart.species if each.bit_count() > 1]
    numbers = {i: number for number, group in enumerate(groups, 1) for i in members_of(group)}
    bounds = [bound.members for bound in space.bounds if bound.limit == ONE and chart.is_held]
    may_change = method == AUTO and not space.is_discrete

    def flags(mask: int) -> tuple[bool, ...]:
        return tuple(chart.flags(mask).tolist())

    with cache.THREAD_LOCK:
        program, stepper = (
            program_of(chart.equations),
            stepper_for(chart, method, tolerance, may_expand),
        )
        jet, orders, jacobian = 0, (0, 0), 0
        if stepper.is_implicit:
            jacobian = _address(_key(program, "jacobian"), functools.partial(_jacobian, program))
        if stepper.jet_orders:
            orders = stepper.jet_orders(tolerance)
            emit = functools.partial(emit_jet, program, *orders, _native_width())
            jet = _address(_key(program, orders), emit)
        return System(
            is_population=flags(logarithms),
            is_amount=flags(space.keeps_sign & ~logarithms & ~chart.passive),
            can_vanish=flags(space.populations & ~logarithms),
            is_passive=flags(chart.passive),
            is_fed=flags(chart.fed),
            is_follower=flags(chart.followers),
            may_run_out=flags(chart.may_run_out),
            species=tuple(numbers.get(i, 0) for i in range(chart.size)),
            bounds=(*chart.simplices, *bounds)[
                : WIDE_VARIABLES if chart.is_wide else NARROW_VARIABLES
            ],
            visible=chart.visible,
            circle_count=len(chart.circles),
            simplex_count=len(chart.simplices),
            totals=space.active_totals,
            conserved=space.active_totals + len(space.rings),
            constant_count=len(program.constants),
            has_ratios=program.has_ratios,
            can_switch=program.can_switch,
            keeps_volume=space.keeps_volume,
            is_forced=space.is_forced or space.is_discrete,
            is_unforced_map=space.is_discrete and not space.is_forced,
            stepper=stepper,
            field=_address(_key(program), functools.partial(_field, program)),
            is_wide=chart.is_wide,
            has_loops=program.loops is not None,
            jet=jet,
            jet_orders=orders,
            jacobian=jacobian,
            image=_image(program.image),
            events=_events(chart, program),
            is_stepwise=tuple(rate == 0 for rate in chart.equations.rates),
            is_fed_by_the_flow=flags(chart.fed & ~chart.fed_by_jumps),
            when_stiff=functools.partial(system_of, chart, FOR_STIFF_RUNS) if may_change else None,
        )
