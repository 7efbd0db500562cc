"""`Model`: a system of ordinary differential equations, checked when it is made."""

import functools
import json
import re
import warnings
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import sympy

from sweep import checks
from sweep.checks import about
from sweep.errors import SweepError, SweepWarning
from sweep.models import display, structure
from sweep.models.expressions import TIME, Expr, Helper, Scope
from sweep.models.syntax import NAME, Source, canonical, parse

MAX_VARIABLES = 256
MAX_NAMES = 2000
MAX_NAME_LENGTH = 60

_HEAD = re.compile(r"\s*([^\s(]*)\s*(?:\((.*)\))?\s*", re.DOTALL)


def _check_name(name: str, kind: str) -> None:
    if not NAME.fullmatch(name) or len(name) > MAX_NAME_LENGTH:
        raise SweepError(
            f"{checks.shown(name)} cannot name a {kind}. Use up to {MAX_NAME_LENGTH} letters, "
            "digits and underscores, with a letter first."
        )


def _source(value: Any, what: str, *keys: str) -> Source:
    with about(*keys):
        text = value if isinstance(value, str) else repr(checks.number(value, what.capitalize()))
    return Source(text, what, keys)


def _helper(head: str, body: Any) -> tuple[str, Helper]:
    match = _HEAD.fullmatch(head)
    name, listed = match.groups() if match else (head, None)
    arguments = () if listed is None else tuple(part.strip() for part in listed.split(","))
    with about("helpers", head):
        for argument in arguments:
            _check_name(argument, "function's argument")
        if len(set(arguments)) < len(arguments):
            raise SweepError(f"The helper {head!r} names an argument twice. Rename one.")
    source = _source(body, f"the helper {head}", "helpers", head)
    return name, Helper(arguments, source, parse(source))


class Model:
    """Equations as text, with default parameters and a start. docs/models.md has the details.

    Args:
        equations: The right-hand side for each variable.
        parameters: The default value of each parameter.
        initial: The start, in the order of the equations or by name. Default: 1 for each.
        populations: The variables that are populations. Default: those whose equation has
            them as a factor, and whose start is not negative.
        species: Names for groups of variables that live and die together, as
            {"consumer": ["J", "A"]}. Groups are found without it; {} turns that off.
        angles: The period of each variable that lies on a circle, as {"th": "2*pi"}. Found
            without it where the equations show the period.
        forcing_period: The period in `t`, as a number or an expression in the parameters.
            Found by itself when `t` enters only through sin, cos and mod, at one frequency.
        helpers: Named expressions ("uptake") and functions ("holling(u, h)").
        outputs: Further expressions, which `trajectory` reports beside the variables.
        units, display_names: For variables, parameters and `t`; they reach datasets and plots.
        name, description: What to call the model, and where it comes from.
    """

    def __init__(
        self,
        equations: Mapping[str, str],
        parameters: Mapping[str, float] | None = None,
        initial: Sequence[float] | Mapping[str, float] | None = None,
        *,
        populations: Sequence[str] | None = None,
        species: Mapping[str, Sequence[str]] | None = None,
        angles: Mapping[str, float | str] | None = None,
        forcing_period: float | str | None = None,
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
        self.variables = tuple(equations)
        self.parameters = self._defaults(self._table(parameters, "parameters", "r = 0.5"))
        self._read_expressions(
            equations,
            self._table(helpers, "helpers", 'uptake = "a*x/(1 + x)"'),
            self._table(outputs, "outputs", 'total = "x + y"'),
        )
        with about("initial"):
            self.initial = self.state([1.0] * len(equations) if initial is None else initial)
        with about("populations"):
            self._read_populations(populations)
        self.species = None if species is None else self._groups(species)
        self._read_angles(self._table(angles, "angles", 'th = "2*pi"'))
        with about("initial"):
            self.check_start(self.initial)
        with about("forcing_period"):
            self._read_forcing(forcing_period)
        self.units = self._labels(units, "units")
        self.display_names = self._labels(display_names, "display_names")

    @staticmethod
    def _table(value: Any, key: str, example: str) -> dict[str, Any]:
        with about(key):
            entries = checks.table(value, key, example)
            if len(entries) > MAX_NAMES:
                raise SweepError(f"There are over {MAX_NAMES} {key}, the limit. Use fewer.")
        return entries

    @staticmethod
    def _defaults(parameters: dict[str, Any]) -> Mapping[str, float]:
        for name, value in parameters.items():
            with about("parameters", name):
                parameters[name] = checks.number(value, f"The parameter {name!r}")
        return MappingProxyType(parameters)

    def _read_expressions(
        self, equations: dict[str, Any], helpers: dict[str, Any], outputs: dict[str, Any]
    ) -> None:
        parsed = [_helper(head, body) for head, body in helpers.items()]
        declared = [("variable", "equations", name) for name in self.variables]
        declared += [("parameter", "parameters", name) for name in self.parameters]
        declared += [("helper", "helpers", name) for name, _ in parsed]
        kinds: dict[str, str] = {}
        for kind, key, name in declared:
            with about(key, name):
                _check_name(name, kind)
                if earlier := kinds.get(canonical(name)):
                    raise SweepError(f"{name!r} names a {earlier} and a {kind}. Rename one.")
            kinds[canonical(name)] = kind

        self.variable_symbols = {v: sympy.Symbol(f"x{i:02}") for i, v in enumerate(self.variables)}
        self.parameter_symbols = {
            p: sympy.Symbol(f"p{i:04}") for i, p in enumerate(self.parameters)
        }
        self._scope = Scope(self.variable_symbols | self.parameter_symbols, dict(parsed))
        sources = {
            v: _source(equations[v], f"the equation for {v}", "equations", v) for v in equations
        }
        self.rates: tuple[Expr, ...] = tuple(map(self._scope.read, sources.values()))
        extras = {o: _source(outputs[o], f"the output {o}", "outputs", o) for o in outputs}
        for name in extras:
            with about("outputs", name):
                _check_name(name, "model's output")
        self.output_expressions = {o: self._scope.read(source) for o, source in extras.items()}
        self._scope.check([helper for _, helper in parsed])

        self.equations = MappingProxyType({v: source.text for v, source in sources.items()})
        self.outputs = MappingProxyType({o: source.text for o, source in extras.items()})
        texts = (helper.source.text for _, helper in parsed)
        self.helpers = MappingProxyType(dict(zip(helpers, texts, strict=True)))

    def _read_populations(self, named: Any) -> None:
        pairs = zip(self.variable_symbols.items(), self.rates, self.initial, strict=True)
        found = structure.guess_populations(
            {name: (rate, symbol) for (name, symbol), rate, start in pairs if start >= 0}
        )
        chosen = found
        if named is not None:
            named = checks.sequence(named, "populations", '["x", "y"]')
            chosen = [checks.one_of(name, self.variables, "variable") for name in named]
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
    def grouped(self) -> tuple[str, ...]:
        """The variables that `species` names."""
        return tuple(name for group in (self.species or {}).values() for name in group)

    def _period(self, stated: Any, what: str, *keys: str) -> Expr:
        source = _source(stated, what, *keys)
        period = self._scope.read(source)
        if not period.free_symbols <= set(self.parameter_symbols.values()):
            source.fail(0, "the period may depend on parameters alone. Remove the rest.")
        return period

    def _read_angles(self, angles: dict[str, Any]) -> None:
        self.angle_periods: dict[str, Expr] = {}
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
        if stated is None:
            self.forcing = structure.forcing_period(self.rates, self.parameter_symbols.values())
            return
        period = self._period(stated, "forcing_period")
        self.forcing_period = stated if isinstance(stated, str) else float(stated)
        self.forcing = period if any(rate.has(TIME) for rate in self.rates) else None

    def _labels(self, labels: Any, key: str) -> Mapping[str, str]:
        entries = self._table(labels, key, 'x = "g/m2"')
        for name, label in entries.items():
            with about(key, name):
                known = [*self.variables, *self.parameters, *self.outputs, "t"]
                checks.one_of(name, known, f"name in {key}")
                checks.text(label, f"The entry for {name!r} in {key}")
        return MappingProxyType(entries)

    def state(self, values: Any) -> tuple[float, ...]:
        """One value for each variable, from a list or by name."""
        if isinstance(values, Mapping):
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
                f"{len(self.variables)} variables: {', '.join(self.variables)}."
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
        tables = ("equations", "parameters", "helpers", "outputs", "units", "display_names")
        return {
            "name": self.name,
            "description": self.description,
            **{key: dict(getattr(self, key)) for key in tables},
            "initial": list(self.initial),
            "populations": list(self.populations),
            "forcing_period": self.forcing_period,
            **(
                {}
                if self.species is None
                else {"species": {k: [*v] for k, v in self.species.items()}}
            ),
            **({"angles": dict(self.angles)} if self.angles else {}),
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._json() == other._json()

    def __hash__(self) -> int:
        return hash(self._json())

    def __reduce__(self) -> tuple[Any, ...]:
        # Workers get the equations, never anything compiled.
        return _unpickled, (self._json(),)

    def _json(self) -> str:
        return json.dumps(self.to_dict())

    def __repr__(self) -> str:
        return display.as_text(self.to_dict())

    def _repr_latex_(self) -> str:
        rates = dict(zip(self.variables, self.rates, strict=True))
        return display.as_latex(rates, self.variable_symbols | self.parameter_symbols)


# Pickles name this function. It is cached because a worker is sent the model with every block.
@functools.lru_cache(maxsize=32)
def _unpickled(text: str) -> Model:
    return Model(**json.loads(text))
