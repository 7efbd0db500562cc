"""The part of a `Model` that turns its events, or the equations of a map, into jumps."""

from collections.abc import Sequence
from typing import Any

import sympy

from sweep import checks
from sweep.checks import about
from sweep.errors import SweepError
from sweep.models.events import Event
from sweep.models.expressions import TIME, Expr, Helper, function_name
from sweep.models.jumps import ALWAYS, Jump, check_condition, check_equalities, from_nothing
from sweep.models.symbolic import Symbolic


class Jumping(Symbolic):
    """The `rates` of a map are its changes in one step. Its one jump has the next values."""

    discrete = False
    jumps: tuple[Jump, ...] = ()

    def _read_jumps(self, events: Sequence[Event]) -> None:
        with about("events"):
            if self.discrete and events:
                raise SweepError(
                    "A discrete model takes no events. Put them in its equations, as in "
                    "where(mod(t, 5) == 4, 0.5, 1)*x."
                )
            self.jumps = tuple(map(self._jump, events))
        if self.discrete:
            self.jumps = (Jump(self.rates, every=ALWAYS),)
            self.rates = self.jumps[0].increments([*self.variable_symbols.values()])

    def _values_after(self, event: Event) -> tuple[Expr, ...]:
        values, scope = dict(self.variable_symbols), self._scope
        for name, change in event.changes.values():
            if name in self.parameters:
                raise SweepError(
                    f"{event.what.capitalize()} sets the parameter {name}. Only variables can be "
                    f'set: make it one, with the equation {name} = "0".'
                )
            members = self.members(name)
            if change.indices and members == [name]:
                change.source.fail(0, f"{name} has no entries. Leave the index out.")
            for place, member in enumerate(members):
                checks.one_of(member, self.variables, f"variable in {event.what}")
                indexed: Any = scope
                values[member] = (
                    indexed.defined(change, [place])
                    if change.indices
                    else scope.read(change.source)
                )
        return tuple(values.values())

    def _time(self, given: Helper) -> Expr:
        time = self._scope.read(given.source)
        if not time.free_symbols <= set(self.parameter_symbols.values()):
            given.source.fail(0, "this may depend on parameters alone. For the rest, use `when`.")
        return time

    def _jump(self, event: Event) -> Jump:
        given, step = event.triggers, sympy.Function("step")
        jump = Jump(self._values_after(event))._replace(**event.flags)  # type: ignore[arg-type]
        if "when" in given:
            jump = jump._replace(condition=self._scope.read(given["when"].source))
            pairs = zip(self.variable_symbols.values(), self.rates, strict=True)
            flowing = [symbol for symbol, rate in pairs if rate != 0]
            check_condition(jump.condition, given["when"].source)
            if "every" not in given:
                check_equalities(jump.condition, given["when"].source, flowing)
        if "every" in given:
            every = self._time(given["every"])
            if every.is_Number and not every > 0:
                given["every"].source.fail(0, "the time between pulses must be above 0.")
            jump = jump._replace(every=every)
        if "at" not in given:
            return jump
        at = self._time(given["at"])
        if jump.every is not None:
            begun = jump.condition * step(TIME - at + 0.5 * jump.every)
            return jump._replace(condition=begun, phase=at, at_start=True)
        if "when" in given:
            given["at"].source.fail(0, "with a condition, write when = (t >= ...)*(...), or every.")
        is_ahead = sympy.Integer(int(bool(at >= 0))) if at.is_Number else step(at)
        return jump._replace(condition=is_ahead * step(TIME - at), at_start=True)

    def _stay_at_zero(self, candidates: Sequence[str]) -> list[str]:
        """Of those that look like populations between jumps, the ones that do so in them too.

        A map that is cut off at 0 shows no factor, and is a candidate all the same.
        """
        symbols = tuple(self.variable_symbols.values())
        known = {s: self.scalars[name] or 0.5 for name, s in self.parameter_symbols.items()}
        starts = dict(zip(symbols, self.initial, strict=True))

        def is_one(i: int, name: str) -> bool:
            values = [jump.values[i] for jump in self.jumps]
            is_cut = self.discrete and any(
                function_name(part) in ("max", "min") and part.has(symbols[i])
                for part in sympy.Mul.make_args(values[0])
            )
            is_candidate = name in candidates or (is_cut and self.initial[i] >= 0)
            return is_candidate and not any(
                from_nothing(v, symbols[i], starts, known).any() for v in values
            )

        return [name for i, name in enumerate(self.variables) if is_one(i, name)]
