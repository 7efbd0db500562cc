"""`Model`: differential equations with their events, or a map; checked when it is made."""

import dataclasses
import functools
import json
import warnings
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import sympy

from sweep import checks
from sweep.checks import about
from sweep.errors import SweepError, SweepWarning
from sweep.models import display, structure
from sweep.models.definitions import (
    MAX_VARIABLES,
    read_definitions,
    source_of,
)
from sweep.models.events import read_events
from sweep.models.expressions import TIME, Expr
from sweep.models.indexed.layout import Layout, by_family
from sweep.models.jumping import Jumping
from sweep.models.plain_data import names_by_family, plain_parameters, start_by_family
from sweep.models.printing import as_text
from sweep.models.ties import read_ties

MAX_NAMES = 2000


def _text_if_sympy(value: Any, what: str) -> Any:
    return as_text(value, what) if isinstance(value, sympy.Basic) else value


class Model(Jumping):
    """Equations as text, with default parameters and a start. docs/models.md has the details.

    Args:
        equations: The right-hand side for each variable, or for a family such as "N[i]": as text,
            or as a SymPy expression.
        parameters: The default value of each parameter: a number; or a vector or a matrix, which
            may be a labelled table or the name of a CSV file, a workbook or a .npy file.
        initial: The start, in the order of the equations or by name. Default: 1 for each.
        populations: The variables that are populations. Default: those whose equation has
            them as a factor, and whose start is not negative.
        species: Names for groups of variables that live and die together, as
            {"consumer": ["J", "A"]}. Groups are found without it; {} turns that off.
        angles: The period of each variable that lies on a circle, as {"th": "2*pi"}. Found
            without it where the equations show the period.
        forcing_period: The period in `t`, as a number or an expression in the parameters.
            Found by itself when `t` enters only through sin, cos and mod, at one frequency.
        events: Pulses, as {"every": "T", "set": {"x": "0.5*x"}}, and resets, as
            {"when": "v > 1", "set": {"v": "0"}}. docs/events.md has the details.
        discrete: Whether the equations give the next values, in place of the rates.
        ties: Starts or parameters that follow others through a sweep, as {"initial_N": "K/2"}.
        helpers: Named expressions ("uptake") and functions ("holling(u, h)").
        outputs: Further expressions, which `run` and `trajectory` report beside the variables.
        units, display_names: For variables, parameters and `t`; they reach datasets and plots.
        name, description: What to call the model, and where it comes from.
    """

    def __init__(
        self,
        equations: Mapping[str, Any],
        parameters: Mapping[str, Any] | None = None,
        initial: Sequence[float] | Mapping[str, Any] | None = None,
        *,
        populations: Sequence[str] | None = None,
        species: Mapping[str, Sequence[str]] | None = None,
        angles: Mapping[str, float | str] | None = None,
        forcing_period: float | str | None = None,
        events: Sequence[Mapping[str, Any]] | None = None,
        discrete: bool = False,
        ties: Mapping[str, str] | None = None,
        helpers: Mapping[str, str] | None = None,
        outputs: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
        display_names: Mapping[str, str] | None = None,
        name: str = "model",
        description: str = "",
    ) -> None:
        with about("name"):
            self.name = checks.text(name, "name")
        with about("description"):
            self.description = checks.text(description, "description")
        equations = self._table(equations, "equations", 'x = "r*x*(1 - x)"')
        if not 1 <= len(equations) <= MAX_VARIABLES:
            raise SweepError(f"There are {len(equations)} equations. Give 1 to {MAX_VARIABLES}.")
        arrays = self._read_parameters(self._table(parameters, "parameters", "r = 0.5"))
        helpers = self._table(helpers, "helpers", 'uptake = "a*x/(1 + x)"')
        outputs = self._table(outputs, "outputs", 'total = "x + y"')
        definitions = read_definitions(equations, helpers, outputs, self.parameters)
        with about("discrete"):
            self.discrete = checks.flag(discrete, "discrete")
        self._events = read_events(events)
        definitions = dataclasses.replace(
            definitions,
            in_events=tuple(pair for event in self._events for pair in event.definitions()),
            has_jumps=self.discrete or bool(self._events),
        )
        if definitions.has_indices(arrays):
            self._read_indexed(definitions, Layout(definitions, arrays, initial))
        else:
            self._read_plain(definitions)
        self.equations, self.helpers, self.outputs = (
            MappingProxyType(
                {head: d.source.text for head, d in zip(given, read.values(), strict=True)}
            )
            for given, read in (
                (equations, definitions.equations),
                (helpers, definitions.helpers),
                (outputs, definitions.outputs),
            )
        )
        with about("initial"):
            if self.layout:
                self.initial = (1.0,) * len(self.variables)
            self.initial = self.state([1.0] * len(self.variables) if initial is None else initial)
        self._loop_if_mixed_by_a_matrix(definitions)
        self._read_jumps(self._events)
        with about("populations"):
            self._read_populations(populations)
        self.species = None if species is None else self._groups(species)
        self._read_angles(self._table(angles, "angles", 'th = "2*pi"'))
        with about("initial"):
            self.check_start(self.initial)
        with about("forcing_period"):
            self._read_forcing(_text_if_sympy(forcing_period, "forcing_period"))
        self.ties = read_ties(self._table(ties, "ties", 'initial_N = "K/2"'), self)
        self.units = self._labels(units, "units")
        self.display_names = self._labels(display_names, "display_names")

    @classmethod
    def from_function(
        cls,
        rhs: Callable[..., Any],
        variables: Any,
        parameters: Any = None,
        initial: Any = None,
        **more: Any,
    ) -> "Model":
        """The model whose rates are `rhs(t, y, *parameters)`, as for SciPy's `solve_ivp`.

        `variables` names the entries of `y`, and `parameters` has the default of each further
        argument, in order. Other keywords are those of `Model`.
        """
        from sweep.models.tracing.function import model_arguments

        return cls(**model_arguments(rhs, variables, parameters, initial, more))

    @staticmethod
    def _table(value: Any, key: str, example: str) -> dict[str, Any]:
        with about(key):
            if isinstance(value, Mapping):
                value = {_text_if_sympy(k, key): v for k, v in value.items()}
            entries = checks.table(value, key, example)
            if len(entries) > MAX_NAMES:
                raise SweepError(f"There are over {MAX_NAMES} {key}, the limit. Use fewer.")
        return entries

    def _read_populations(self, named: Any) -> None:
        symbols, rates = self.symbols_and_rates()
        rows = zip(self.variables, symbols, rates, self.initial, strict=True)
        found = structure.guess_populations(
            {name: (rate, symbol) for name, symbol, rate, start in rows if start >= 0}
        )
        families = self.templates.families if self.templates else ()
        for members in (self.members(family.name) for family in families):
            found = found if {*members} <= {*found} else [v for v in found if v not in members]
        chosen = found = self._stay_at_zero(found) if self.jumps else found
        if named is not None:
            named = checks.sequence(named, "populations", '["x", "y"]')
            named = [each for name in named for each in self.members(name)]
            chosen = [checks.one_of(name, self.variables, "variable") for name in named]
            for family in families:
                if len({name in chosen for name in self.members(family.name)}) > 1:
                    raise SweepError(f"Only some of {family.name} are named. Name all, or none.")
        elif absent := [name for name in found if self.initial[self.variables.index(name)] == 0]:
            message = f"{', '.join(absent)} starts at 0 in {self.name}, and so stays absent."
            warnings.warn(message, SweepWarning, stacklevel=3)
        self.populations = tuple(name for name in self.variables if name in chosen)
        self.not_populations = tuple(name for name in found if name not in chosen)

    def _groups(self, species: Any) -> Mapping[str, tuple[str, ...]]:
        groups: dict[str, tuple[str, ...]] = {}
        for name, members in self._table(species, "species", 'consumer = ["J", "A"]').items():
            with about("species", name):
                members = checks.sequence(members, f"The species {name!r}", '["J", "A"]')
                members = [checks.one_of(each, self.variables, "variable") for each in members]
                taken = [each for group in (*groups.values(), members) for each in group]
                if not members or len(set(taken)) < len(taken):
                    raise SweepError(
                        f"The species {name!r} is empty, or has a variable that is listed twice. "
                        "Put each variable in one species at most."
                    )
                groups[checks.text(name, "A species' name")] = tuple(members)
        return MappingProxyType(groups)

    @property
    def events(self) -> tuple[dict[str, Any], ...]:
        return tuple(event.as_table() for event in self._events)

    @property
    def grouped(self) -> tuple[str, ...]:
        """The variables that `species` names."""
        return tuple(name for group in (self.species or {}).values() for name in group)

    def _period(self, stated: Any, what: str, *keys: str) -> Expr:
        source = source_of(stated, what, *keys)
        period = self._scope.read(source)
        if not period.free_symbols <= set(self.parameter_symbols.values()):
            source.fail(0, "the period may depend on parameters alone. Remove the rest.")
        return period

    def _read_angles(self, angles: dict[str, Any]) -> None:
        self.angle_periods: dict[str, Expr] = {}
        angles = {
            each: _text_if_sympy(stated, "angles")
            for name, stated in angles.items()
            for each in self.members(name)
        }
        for name, stated in angles.items():
            with about("angles", name):
                if checks.one_of(name, self.variables, "variable") in (
                    *self.populations,
                    *self.grouped,
                ):
                    raise SweepError(
                        f"{name} is a population, so it is no angle. Set `populations`."
                    )
                period = self._period(stated, f"the period of {name}", "angles", name)
                if period.is_Number and not period > 0:
                    raise SweepError(f"The period of {name} is {stated}. Give one above 0.")
            self.angle_periods[name] = period
        self.angles = MappingProxyType(
            {k: v if isinstance(v, str) else float(v) for k, v in angles.items()}
        )

    def _read_forcing(self, stated: Any) -> None:
        self.forcing_period = stated
        self.forcing: Expr | None = None
        rates = self.templates.rates if self.templates else self.rates
        rates += tuple(part for jump in self.jumps for part in (jump.condition, *jump.values))
        if stated is None:
            self.forcing = structure.forcing_period(rates, self.parameter_symbols.values())
            return
        period = self._period(stated, "forcing_period")
        self.forcing_period = stated if isinstance(stated, str) else float(stated)
        self.forcing = period if any(rate.has(TIME) for rate in rates) else None

    def _labels(self, labels: Any, key: str) -> Mapping[str, str]:
        entries = self._table(labels, key, 'x = "g/m2"')
        for name, label in entries.items():
            with about(key, name):
                known = [
                    *self.variables,
                    *by_family(self.equations),
                    *self.parameters,
                    *self.outputs,
                    "t",
                ]
                checks.one_of(name, known, f"name in {key}")
                checks.text(label, f"The entry for {name!r} in {key}")
        return MappingProxyType(entries)

    def state(self, values: Any) -> tuple[float, ...]:
        """One value for each variable, from a list or by name."""
        if hasattr(values, "to_dict") and {*getattr(values, "index", [None])} <= {*self.variables}:
            values = values.to_dict()
        if isinstance(values, Mapping):
            values = self.layout.by_variable(values) if self.layout else values
            for name in values:
                checks.one_of(name, self.variables, "variable")
            named = dict(zip(self.variables, getattr(self, "initial", ()), strict=False)) | {
                **values
            }
            values = [named[name] for name in self.variables if name in named]
        values = checks.sequence(values, "A start", "[0.5, 0.3]")
        if len(values) != len(self.variables):
            raise SweepError(
                f"A start has {len(values)} values. Give one for each of the "
                f"{len(self.variables)} variables: {display.listed(self.variables)}."
            )
        pairs = zip(self.variables, values, strict=True)
        return tuple(checks.number(value, f"The start of {name}") for name, value in pairs)

    def check_start(self, state: Sequence[float]) -> None:
        for name, value in zip(self.variables, state, strict=True):
            if value < 0 and name in (*self.populations, *self.grouped):
                raise SweepError(
                    f"The start of {name} is {value:g}, but a population cannot be negative. "
                    f"Correct it, or leave {name} out of the model's `populations`."
                )

    def to_dict(self) -> dict[str, Any]:
        """The arguments that make this model again, as plain data."""
        return self._arguments() | {"parameters": plain_parameters(self.layout, self.parameters)}

    def with_parameters(self, changes: Mapping[str, Any]) -> "Model":
        """The same model with other defaults. Arrays may change its size."""
        arguments: dict[str, Any] = {"parameters": self.to_dict()["parameters"] | dict(changes)}
        return Model(**self._arguments() | arguments)

    def _arguments(self) -> dict[str, Any]:
        layout = self.layout
        tables = ("equations", "parameters", "helpers", "outputs", "units", "display_names")
        return {
            "name": self.name,
            "description": self.description,
            **{key: dict(getattr(self, key)) for key in tables},
            "initial": start_by_family(layout, self.initial) if layout else list(self.initial),
            "populations": names_by_family(layout, self.populations)
            if layout
            else list(self.populations),
            "forcing_period": self.forcing_period,
            **(
                {}
                if self.species is None
                else {"species": {k: [*v] for k, v in self.species.items()}}
            ),
            **({"angles": dict(self.angles)} if self.angles else {}),
            **({"events": list(self.events)} if self._events else {}),
            **({"ties": dict(self.ties)} if self.ties else {}),
            **({"discrete": True} if self.discrete else {}),
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._json == other._json

    def __hash__(self) -> int:
        return hash(self._json)

    def __reduce__(self) -> tuple[Any, ...]:
        # Workers get the equations, never anything compiled.
        return _unpickled, (self._json,)

    @functools.cached_property
    def _json(self) -> str:
        return json.dumps(self.to_dict())

    def __repr__(self) -> str:
        return display.as_text(self._arguments())

    def _repr_latex_(self) -> str | None:
        if self.layout or self.jumps:  # A notebook then shows the text.
            return None
        rates = dict(zip(self.variables, self.rates, strict=True))
        return display.as_latex(rates, self.variable_symbols | self.parameter_symbols)


# Pickles name this function. It is cached because a worker is sent the model with every block.
@functools.lru_cache(maxsize=32)
def _unpickled(text: str) -> Model:
    return Model(**json.loads(text))
