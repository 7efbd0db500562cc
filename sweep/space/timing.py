"""How time enters a model: through clocks, and through inputs that end.

A clock is a variable of constant rate on which others depend: time under another name. An input is
a function of time alone that does not repeat. In the long run only its limit matters.
"""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from sweep.models.expressions import TIME, Expr, evaluate, function_name
from sweep.models.indexed.reading import Templates
from sweep.models.indexed.symbols import indices_of, is_variable, variables_in
from sweep.models.jumps import Jump, expressions_of
from sweep.models.model import Model
from sweep.models.structure import forcing_period
from sweep.space.algebra import ONE, Values, affine, parts_of, substituted
from sweep.space.removable import with_limits, with_powers_as_exponentials

Floats = NDArray[np.float64]

# Times an input's own time scale: where it is looked at, on both sides of each landmark.
_OFFSETS = np.geomspace(1e-9, 1e12, 85)
# The same: a pair past every switch and exponential, and a pair past every power of time.
_LATE, _VERY_LATE = (1e3, 1e4), (1e30, 1e40)
# Of an input's range: this near its limit, it has ended.
_ENDED = 1e-9
# A tail like 1/t would take for ever. It is cut off so many times later than it came this near.
_NEARLY_ENDED, _LONGEST_TAIL = 1e-3, 100.0


@dataclass(frozen=True, eq=False)
class Clock:
    index: int
    origin: Expr  # a symbol for its value at t = 0
    speed: Expr


@dataclass(frozen=True, eq=False)
class Timing:
    live: tuple[Expr, ...]  # the rates, with t in place of the clocks
    settled: tuple[Expr, ...]  # and with a symbol for the limit of each input
    clocks: tuple[Clock, ...]
    inputs: dict[Expr, Expr]  # by that symbol
    landmarks: tuple[Expr, ...]  # the times at which an input may switch or peak
    durations: tuple[Expr, ...]  # those in which an argument of an input changes by 1
    live_jumps: tuple[Jump, ...] = ()
    settled_jumps: tuple[Jump, ...] = ()

    @property
    def has_lead_in(self) -> bool:
        """Whether something happens at first that does not in the long run."""
        return bool(self.inputs) or any(jump.at_start for jump in self.live_jumps)

    def switches(self, values: Values, count: int) -> Floats:
        """By cell, the landmarks; 0 for those that lie in the past or nowhere."""
        return np.maximum(_columns(self.landmarks, values, count), 0.0)

    def _time_scale(self, values: Values, count: int) -> Floats:
        spans = np.abs(_columns(self.landmarks + self.durations, values, count)).max(axis=1)
        return np.where(spans > 0, spans, 1.0)

    def ladder(self, values: Values, count: int) -> Floats:
        """By time and cell: enough times to show what the inputs do."""
        offsets = np.concatenate([-_OFFSETS[_OFFSETS < 1], [0], _OFFSETS])[:, None, None]
        times = self.switches(values, count).T + offsets * self._time_scale(values, count)
        return np.maximum(times.reshape(times.shape[0] * times.shape[1], count), 0.0)

    def ends(
        self, values: Values, count: int
    ) -> tuple[dict[Expr, Floats], Floats, NDArray[np.bool_]]:
        """The limit of each input, or NaN; when all have ended; and whether a tail is cut."""
        limits, ended, is_cut = {}, np.zeros(count), np.zeros(count, bool)
        if not self.inputs:
            return {}, ended, is_cut
        times, unit = self.ladder(values, count), self._time_scale(values, count)
        far = np.array([*_LATE, *_VERY_LATE])[:, None] * unit
        for symbol, expr in self.inputs.items():
            seen, late = (evaluate(expr, {**values, TIME: when}) for when in (times, far))
            with np.errstate(invalid="ignore"):
                size = np.nan_to_num(np.abs(seen), posinf=0).max(
                    axis=0, where=times <= far[0], initial=0
                )
                agree = np.abs(late[::2] - late[1::2]) <= 0.1 * _ENDED * size
                limit = np.where(agree[0], late[0], np.where(agree[1], late[3], np.nan))
                limits[symbol] = np.where(np.abs(limit) < 1e-3 * _ENDED * size, 0.0, limit)
                gap = np.where(agree[0] & (times > far[0]), 0.0, np.abs(seen - limit))
            wholly, nearly = (_first_after(times, gap > s * size) for s in (_ENDED, _NEARLY_ENDED))
            ended = np.maximum(ended, np.minimum(wholly, _LONGEST_TAIL * nearly))
            is_cut |= wholly > _LONGEST_TAIL * nearly
        return limits, ended, is_cut


def _columns(expressions: tuple[Expr, ...], values: Values, count: int) -> Floats:
    columns = [np.zeros(count) + evaluate(expr, values) for expr in expressions]
    return np.nan_to_num(np.column_stack([np.zeros(count), *columns]), posinf=0, neginf=0)


def _first_after(times: Floats, is_unfinished: NDArray[np.bool_]) -> Any:
    last = times.max(axis=0, where=is_unfinished, initial=-1.0)
    return np.minimum(times.min(axis=0, where=times > last, initial=np.inf), times.max(axis=0))


def _repeats(expr: Expr) -> bool:
    return any(
        function_name(part) in ("sin", "cos", "tan", "floor")
        and TIME in (affine(part.args[0], [TIME]) or ())
        for part in parts_of(expr)
    )


def _without_inputs(expr: Expr, variables: set[Expr], found: dict[Expr, Expr]) -> Expr:
    """Put a symbol for each largest part in time alone that neither repeats nor is linear."""

    def is_in_time_alone(part: Expr) -> bool:
        return part.has(TIME) and part.free_symbols.isdisjoint(variables) and not _repeats(part)

    if not expr.has(TIME) or expr == TIME:
        return expr
    if is_in_time_alone(expr) and affine(expr, [TIME]) is None:
        return found.setdefault(expr, sympy.Symbol(f"u{len(found):04}"))
    arguments = list(expr.args)
    if expr.is_Add or expr.is_Mul:
        # The t of mod(t, 1) stands in a sum beside its floor, and must stay there.
        alone = [a for a in arguments if is_in_time_alone(a)]
        alone = [a for a in alone if expr.is_Mul or not (_repeats(expr) and affine(a, [TIME]))]
        if 1 < len(alone) < len(arguments):
            arguments = [expr.func(*alone), *(a for a in arguments if a not in alone)]
    return expr.func(*(_without_inputs(argument, variables, found) for argument in arguments))


def _timing(
    rates: tuple[Expr, ...],
    variables: set[Expr],
    clocks: tuple[Clock, ...],
    jumps: tuple[Jump, ...] = (),
) -> Timing:
    found: dict[Expr, Expr] = {}
    settled = tuple(_without_inputs(rate, variables, found) for rate in rates)
    later = tuple(j.mapped(lambda part: _without_inputs(part, variables, found)) for j in jumps)
    parts = parts_of(*found)
    parts += [a.args[0] - a.args[1] for a in parts if function_name(a) in ("min", "max")]
    lines = [line for part in parts if TIME in (line := affine(part, [TIME]) or {})]
    landmarks = dict.fromkeys(-line[ONE] / line[TIME] for line in lines if ONE in line)
    durations = dict.fromkeys(1 / line[TIME] for line in lines if line != {TIME: ONE})
    inputs = {symbol: expr for expr, symbol in found.items()}
    return Timing(rates, settled, clocks, inputs, tuple(landmarks), tuple(durations), jumps, later)


def _can_be_judged(timing: Timing, model: Model) -> bool:
    """At the defaults: every input has a limit, and what is left of time is periodic."""
    values: dict[Expr, Any] = {
        s: model.scalars[p] or 1.0 for p, s in model.parameter_symbols.items()
    }
    values |= {clock.origin: model.initial[clock.index] for clock in timing.clocks}
    limits = timing.ends(values, 1)[0]
    if np.isnan(list(limits.values())).any():
        return False
    symbols = tuple(model.variable_symbols.values())
    settled = (*timing.settled, *expressions_of(timing.settled_jumps, symbols))
    if not sympy.Tuple(*settled).has(TIME):
        return True
    if (period := forcing_period(settled, values)) is None:
        return False
    values |= limits | {
        s: 1.37 * x or 0.37
        for s, x in zip(model.variable_symbols.values(), model.initial, strict=True)
    }
    times = (np.linspace(0.0379, 1, 16) + np.array([[0], [1]])) * evaluate(period, values)
    pairs = (evaluate(rate, values | {TIME: times}) + 0 * times for rate in settled)
    return all(np.allclose(a, b, 0, 1e-9 * np.abs(a).max(), equal_nan=True) for a, b in pairs)


def _of_templates(templates: Templates) -> Timing:
    """It has no clocks, and its inputs are the same for all entries."""
    symbols = sympy.Tuple(*templates.rates).free_symbols
    rates = tuple(with_limits(r, {*variables_in(*templates.rates), TIME}) for r in templates.rates)
    timing = _timing(rates, {s for s in symbols if is_variable(s) or indices_of(s)}, ())
    live, settled = map(templates.by_variable, (timing.live, timing.settled))
    return dataclasses.replace(timing, live=live, settled=settled)


def _reading_a_clock(jump: Jump, index: int, reading: dict[Expr, Expr]) -> Jump:
    """The clock itself stays a variable."""
    read = jump.mapped(lambda part: substituted(part, reading))
    return read._replace(
        values=(*read.values[:index], jump.values[index], *read.values[index + 1 :])
    )


@functools.lru_cache(maxsize=32)
def timing_of(model: Model) -> Timing:
    if model.templates:
        return _of_templates(model.templates)
    symbols = list(model.variable_symbols.values())
    moving = {*symbols, TIME}
    rates = tuple(with_limits(rate, moving) for rate in model.rates)
    jumps = tuple(jump.mapped(with_powers_as_exponentials) for jump in model.jumps)
    jumps = tuple(jump.mapped(lambda part: with_limits(part, moving)) for jump in jumps)
    timing = _timing(rates, set(symbols), (), jumps)
    used = sympy.Tuple(*rates, *expressions_of(jumps, symbols)).free_symbols
    are_set = {i for jump in jumps if not model.discrete for i in jump.changes(symbols)}
    for index, (symbol, rate) in enumerate(zip(symbols, rates, strict=True)):
        is_population = model.variables[index] in model.populations
        if (
            symbol in used
            and rate != 0
            and rate.free_symbols.isdisjoint(moving)
            and not (is_population or index in are_set)
        ):
            clock = Clock(index, sympy.Symbol(f"c{index:02}"), rate)
            reading = {symbol: clock.origin + rate * TIME}
            live = tuple(substituted(each, reading) for each in timing.live)
            later = tuple(_reading_a_clock(jump, index, reading) for jump in timing.live_jumps)
            trial = _timing(live, set(symbols), (*timing.clocks, clock), later)
            # A second clock that keeps no step with the first stays a variable.
            timing = trial if _can_be_judged(trial, model) else timing
    return timing
