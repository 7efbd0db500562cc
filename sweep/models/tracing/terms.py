"""Terms: what a function computed, as it was written. Equal terms are one object."""

import contextlib
import contextvars
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NoReturn

from sweep.models.expressions import MAX_SIZE
from sweep.models.tracing.failures import TooLarge, Untraceable, here

# Terms in one trace. Some are never used, so this is well above the limit of a model.
_MAX_TERMS = 5 * MAX_SIZE
SYMBOLS = ("state", "parameter", "time")


class Place(NamedTuple):
    """An index that runs from 0 below `size`, plus `offset`. Without an index, a fixed entry.

    An array's axes are the indices 0, 1, ..., from the last. Those of sums are negative.
    """

    axis: int | None
    size: int = 1
    offset: int = 0


def along(axis: int, size: int, offset: int = 0) -> Place:
    return Place(axis if size > 1 else None, size, offset)


def fixed(offset: int) -> Place:
    return Place(None, 1, offset)


@dataclass(frozen=True, eq=False, slots=True, repr=False)
class Term:
    """`kind` is an operator, a function of the notation, or one of these:

    number; state, parameter, time (`data` is the name); array (its shape and bytes); position;
    sum (`data` is the place that runs); pieces (`data` has where each but the first begins).
    """

    kind: str
    parts: tuple["Term", ...]
    data: Any
    places: tuple[Place, ...]
    free: Mapping[int, int]  # the size of each index that no sum takes away, as they appear
    size: int  # written out
    sums: int  # how deep they are nested
    varies: bool  # with a symbol


@dataclass
class Trace:
    terms: dict[Any, Term] = field(default_factory=dict)
    refusal: Untraceable | None = None


_TRACE = contextvars.ContextVar[Trace]("trace")


@contextlib.contextmanager
def tracing() -> Iterator[None]:
    token = _TRACE.set(trace := Trace())
    try:
        yield
    finally:
        _TRACE.reset(token)
        if trace.refusal:  # The function, or NumPy, may have caught it.
            raise trace.refusal from None


def refuse(problem: str) -> NoReturn:
    trace, error = _TRACE.get(Trace()), Untraceable(f"In {here()}: {problem}")
    trace.refusal = trace.refusal or error
    raise error


def make(
    kind: str, parts: Sequence[Term] = (), data: Any = None, places: Sequence[Place] = ()
) -> Term:
    if (trace := _TRACE.get(None)) is None:
        refuse("a symbol was kept from tracing. Let the function store nothing between calls.")
    key = (kind, tuple(parts), data, tuple(places))
    if (term := trace.terms.get(key)) is None:
        if len(trace.terms) > _MAX_TERMS:
            raise TooLarge
        free = {place.axis: place.size for place in places if place.axis is not None}
        size, sums, varies = 1, 0, kind in SYMBOLS
        for part in parts:
            free |= part.free
            size, sums, varies = size + part.size, max(sums, part.sums), varies or part.varies
        if kind == "sum":
            free.pop(data.axis, None)
            sums = max(sums, -data.axis)
        term = trace.terms[key] = Term(*key, free, size, sums, varies)
    return term


def number(value: Any) -> Term:
    return make("number", data=float(value))


def _is(term: Term, value: float) -> bool:
    return term.kind == "number" and term.data == value


def operation(kind: str, *parts: Term) -> Term:
    """Zeros and ones are dropped, so that a sparse matrix gives short equations."""
    first, last = parts[0], parts[-1]
    if kind == "where" and first.kind == "number":
        return parts[1] if first.data else last
    if kind == "*" and (_is(first, 0) or _is(last, 0)):
        return number(0)
    if _is(last, 0 if kind in ("+", "-") else 1) and kind in ("+", "-", "*", "/", "^"):
        return first
    if (kind == "+" and _is(first, 0)) or (kind == "*" and _is(first, 1)):
        return last
    if kind == "-" and _is(first, 0):
        return make("negative", [last])
    return make(kind, parts)


def summed(term: Term, axis: int, size: int) -> Term:
    if axis not in term.free:
        return operation("*", number(size), term)
    place = Place(-1 - max(term.sums, -min(term.free), 0), size)
    return make("sum", [moved(term, {axis: place})], place)


def pieces(parts: Sequence[Term], starts: Sequence[int], place: Place) -> Term:
    """Each part holds from its start to the next one's."""
    kept = _reached(starts, place)
    if len({parts[k] for k in kept}) == 1:
        return parts[kept[0]]
    return make("pieces", [parts[k] for k in kept], tuple(starts[k] for k in kept[1:]), [place])


def _reached(starts: Sequence[int], place: Place) -> range:
    first = sum(start <= place.offset for start in starts[1:])
    return range(first, 1 + sum(start < place.offset + place.size for start in starts[1:]))


def moved(term: Term, changes: Mapping[int, Place]) -> Term:
    """With other places for its free indices: that transposes, slices, or picks an entry."""
    done: dict[Term, Term] = {}

    def shifted(place: Place) -> Place:
        new = None if place.axis is None else changes.get(place.axis)
        return place if new is None else new._replace(offset=new.offset + place.offset)

    def visit(term: Term) -> Term:
        if term.free.keys().isdisjoint(changes):
            return term
        if term not in done:
            places = [shifted(place) for place in term.places]
            if term.kind == "pieces":
                starts = (0, *term.data)
                kept = _reached(starts, places[0])
                parts = [visit(term.parts[k]) for k in kept]
                done[term] = pieces(parts, [starts[k] for k in kept], places[0])
            else:
                done[term] = make(term.kind, [*map(visit, term.parts)], term.data, places)
        return done[term]

    return visit(term)


def within(*roots: Term) -> list[Term]:
    """Every term in them, once."""
    found, waiting = dict.fromkeys(roots), [*roots]
    while waiting:
        new = [part for part in waiting.pop().parts if part not in found]
        found |= dict.fromkeys(new)
        waiting += new
    return [*found]
