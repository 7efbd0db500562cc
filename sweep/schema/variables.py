"""Every variable of a result, declared once. Arrays, attributes and files follow from here."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from sweep.kernels.codes import Dynamics, Method, Status
from sweep.schema.declaration import Dimension, FromVariables, Judged, Variable
from sweep.schema.formulas import attractor_dimension, log10_density, own_units, richness
from sweep.schema.outcome import Outcome, count_attractors, outcome_of

SPECIES = Dimension("species", lambda study: list(study.model.variables), "variable of the model")
START = Dimension("start", lambda study: np.arange(len(study.starts.states)), "start, from 0")
EXPONENT = Dimension(
    "exponent", lambda study: np.arange(study.settings.exponents), "rank of the exponent, from 0"
)
OUTPUT = Dimension("output", lambda study: list(study.model.outputs), "output of the model")
FOUND = Dimension("found", lambda study: np.arange(study.search_room), "find of the search, from 0")


def _field(
    name: str, convert: Callable[[Any, Any], Any] | None = None, is_found: bool = False
) -> Callable[[Judged], Any]:
    """A field of the kernels' `Results`, as it is or through `convert(values, is_population)`."""

    def source(judged: Judged) -> Any:
        starts = judged.initial.shape[1]
        values = getattr(judged.results, name)[
            :, slice(starts, None) if is_found else slice(starts)
        ]
        return convert(values, judged.is_population) if convert else values

    return source


def _outcome(judged: Judged) -> Any:
    results = judged.results
    return outcome_of(results.dynamics, results.attractor, results.survives, judged.has_populations)


def _found(
    name: str,
    dims: tuple[Dimension, ...],
    meaning: str,
    field: str,
    convert: Any = None,
    **more: Any,
) -> Variable:
    """About the attractors that only the search has reached. Unused places are missing."""
    values, missing = _field(field, convert, True), more.get("missing", np.nan)

    def source(judged: Judged) -> Any:
        found = values(judged)
        found[_field("dynamics", None, True)(judged) == Dynamics.NOT_COMPUTED] = missing
        return found

    return Variable(
        f"found_{name}",
        (FOUND, *dims),
        meaning,
        source,
        only_if=lambda study: study.settings.search,
        needs="the search",
        **more,
    )


def _richness(judged: Judged) -> Any:
    return richness(judged.leaders, _field("dynamics")(judged), _field("survives")(judged))


def _output(name: str, meaning: str, place: int) -> Variable:
    return Variable(
        f"output_{name}",
        (START, OUTPUT),
        f"{meaning} of an output, on the attractor",
        lambda judged: judged.outputs[..., place],
        only_if=lambda study: bool(study.model.outputs),
        needs="outputs",
    )


DYNAMICS = Variable(
    "dynamics",
    (START,),
    "what the survivors do",
    _field("dynamics"),
    dtype=np.int8,
    missing=0,
    labels=Dynamics,
    is_inherited=True,
)
FILLED = Variable(
    "filled",
    (),
    "label taken from agreeing neighbours",
    None,
    dtype=np.bool_,
    missing=False,
    only_if=lambda study: study.settings.refine,
    needs="refine",
)

# Those of the first release. Every file has them, so a part that lacks one is damaged.
ORIGINAL = (
    Variable(
        "outcome",
        (),
        "long-run outcome",
        _outcome,
        dtype=np.int8,
        missing=0,
        labels=Outcome,
        is_inherited=True,
    ),
    Variable(
        "attractors",
        (),
        "number of attractors reached",
        lambda judged: count_attractors(judged.results.attractor),
        dtype=np.int8,
        missing=0,
        is_inherited=True,
    ),
    Variable(
        "attractor",
        (START,),
        "which attractor; -1 for none",
        _field("attractor"),
        dtype=np.int8,
        missing=-1,
        is_inherited=True,
    ),
    DYNAMICS,
    Variable(
        "status",
        (START,),
        "why integration ended",
        _field("status"),
        dtype=np.int8,
        missing=0,
        labels=Status,
    ),
    Variable(
        "survives",
        (START, SPECIES),
        "shown to persist",
        _field("survives"),
        dtype=np.bool_,
        missing=False,
        is_inherited=True,
    ),
    Variable(
        "growth_rate", (START, SPECIES), "long-run growth per head", _field("growth"), time_power=-1
    ),
    Variable("mean", (START, SPECIES), "time average", _field("mean")),
    Variable("minimum", (START, SPECIES), "minimum", _field("low", own_units)),
    Variable("maximum", (START, SPECIES), "maximum", _field("high", own_units)),
    Variable(
        "log10_min", (START, SPECIES), "log10 of the minimum density", _field("low", log10_density)
    ),
    Variable(
        "log10_max", (START, SPECIES), "log10 of the maximum density", _field("high", log10_density)
    ),
    Variable("lyapunov", (START, EXPONENT), "Lyapunov exponent", _field("exponent"), time_power=-1),
    Variable(
        "lyapunov_error",
        (START, EXPONENT),
        "standard error of the exponent",
        _field("exponent_error"),
        time_power=-1,
    ),
    Variable(
        "kaplan_yorke",
        (START,),
        "Kaplan-Yorke dimension",
        FromVariables(attractor_dimension, ("dynamics", "lyapunov", "lyapunov_error", "survives")),
    ),
    Variable("period", (START,), "minimal period", _field("period"), time_power=1),
    Variable("loops", (START,), "loops in one period", _field("loops"), dtype=np.int16, missing=0),
    Variable("initial", (START, SPECIES), "initial state", lambda judged: judged.initial),
    Variable("time", (START,), "time integrated", _field("time"), time_power=1),
    Variable("steps", (START,), "steps taken", _field("steps"), dtype=np.int64, missing=0),
    FILLED,
)

# New variables go here, each after those that it is made from. Older files lack them, and their
# names may be those of a user's axes or columns.
ADDED: list[Variable] = [
    Variable(
        "final_state", (START, SPECIES), "a state on the attractor", _field("point", own_units)
    ),
    Variable(
        "drift",
        (START, SPECIES),
        "long-run rate of an angle or a running total",
        lambda judged: judged.drift[:, : judged.initial.shape[1]],
        only_if=lambda study: study.has_drift,
        needs="an angle or a running total",
    ),
    _found(
        "attractor",
        (),
        "which attractor; -1 for none",
        "attractor",
        dtype=np.int8,
        missing=-1,
        is_inherited=True,
    ),
    _found(
        "dynamics",
        (),
        "what the survivors do",
        "dynamics",
        dtype=np.int8,
        missing=0,
        labels=Dynamics,
        is_inherited=True,
    ),
    _found(
        "survives",
        (SPECIES,),
        "shown to persist",
        "survives",
        dtype=np.bool_,
        missing=False,
        is_inherited=True,
    ),
    _found("period", (), "minimal period", "period", time_power=1),
    _found(
        "lyapunov",
        (),
        "largest Lyapunov exponent",
        "exponent",
        lambda values, _: values[..., 0],
        time_power=-1,
    ),
    _found("mean", (SPECIES,), "time average", "mean"),
    _found("state", (SPECIES,), "a state on the attractor", "point", own_units),
    Variable(
        "method",
        (START,),
        "the stepper that was used",
        _field("method"),
        dtype=np.int8,
        missing=0,
        labels=Method,
    ),
    Variable(
        "richness",
        (START,),
        "number of species that survive",
        _richness,
        is_inherited=True,
        if_absent=lambda study: FromVariables(
            functools.partial(richness, study.leaders), ("dynamics", "survives")
        ),
    ),
    Variable(
        "extinction_time",
        (START, SPECIES),
        "when it fell below the extinction threshold",
        lambda judged: _field("extinction")(judged)[..., : judged.initial.shape[2]],
        time_power=1,
        only_if=lambda study: study.settings.extinction_threshold is not None,
        needs="an extinction_threshold",
    ),
    _output("mean", "time average", 0),
    _output("std", "standard deviation", 1),
    _output("min", "minimum", 2),
    _output("max", "maximum", 3),
]

# What an axis or a column cannot be called. It never grows: added names give way instead.
RESERVED = frozenset(
    ["point", *(v.name for v in ORIGINAL), *(dim.name for v in ORIGINAL for dim in v.dims)]
)


def declared() -> list[Variable]:
    return [*ORIGINAL, *ADDED]
