"""The part of a `Model` that turns its definitions into SymPy: symbols, rates and outputs."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

from sweep import checks
from sweep.checks import about
from sweep.errors import SweepError
from sweep.models.definitions import (
    Definitions,
    numbered,
)
from sweep.models.expressions import Expr, Scope
from sweep.models.indexed.arrays import Array, as_parameter, is_array
from sweep.models.indexed.columns import Floats
from sweep.models.indexed.layout import Layout
from sweep.models.indexed.reading import Reading, Templates
from sweep.models.structure import TYPED_SUM, per_head


class Symbolic:
    initial: tuple[float, ...]
    whole: Layout | None = None  # of a miniature, the model that it stands for
    layout: Layout | None = None  # of a model with indices
    # Of one that is computed with loops. It has no `rates` and no `variable_symbols`.
    templates: Templates | None = None

    def _read_parameters(self, parameters: dict[str, Any]) -> dict[str, Array]:
        arrays = {}
        for name, value in parameters.items():
            with about("parameters", name):
                if is_array(value):
                    arrays[name] = as_parameter(value, name)
                else:
                    parameters[name] = checks.number(value, f"The parameter {name!r}")
        self.parameters: Mapping[str, Any] = MappingProxyType(parameters)
        # The default of each of `parameter_symbols`. Entries of arrays are among them if the
        # model is written out.
        self.scalars = {name: value for name, value in parameters.items() if name not in arrays}
        # The arrays, with the trophic levels of some; and which those are.
        self.arrays: dict[str, Floats] = {}
        self.array_symbols: dict[str, Expr] = {}
        self.webs: dict[str, str] = {}
        return arrays

    def _read_outputs(self, definitions: Definitions) -> None:
        outputs = definitions.outputs.items()
        self.output_expressions = {name: self._scope.read(each.source) for name, each in outputs}
        self._scope.check(definitions.helpers.values())

    def _read_plain(self, definitions: Definitions) -> None:
        for name in self.parameters.keys() - self.scalars.keys():
            with about("parameters", name):
                raise SweepError(f"{name} is an array, but no equation uses it. Give a number.")
        self.variables = tuple(definitions.equations)
        self.variable_symbols, self.parameter_symbols = numbered(self.variables, self.scalars)
        self._scope = Scope(self.variable_symbols | self.parameter_symbols, definitions.helpers)
        self.rates = tuple(self._scope.read(each.source) for each in definitions.equations.values())
        self._read_outputs(definitions)

    def _read_indexed(
        self, definitions: Definitions, layout: Layout, may_write_out: bool = True
    ) -> None:
        numbers = {name: v for name, v in self.parameters.items() if name not in layout.arrays}
        reading = Reading(definitions, layout, numbers, self.whole, may_write_out)
        self._scope = reading.scope
        try:
            rates = reading.written_out() if reading.is_written_out else reading.templates()
            self._read_outputs(definitions)
        except SweepError:
            has_no_choice = self.whole or definitions.has_jumps
            if has_no_choice or not (reading.is_written_out and self._scope.is_over_limit):
                raise
            return self._read_indexed(definitions, layout, may_write_out=False)
        if isinstance(rates, Templates):
            self.templates = rates
        else:
            self.rates, self.variable_symbols = rates, reading.variable_symbols
        self.layout, self.variables = layout, layout.variables
        self.scalars, self.parameter_symbols = reading.scalars, reading.parameter_symbols
        self.arrays, self.array_symbols, self.webs = (
            reading.arrays,
            reading.array_symbols,
            reading.webs,
        )
        self.parameters = MappingProxyType(
            {k: self.arrays.get(k, v) for k, v in self.parameters.items()}
        )

    def _loop_if_mixed_by_a_matrix(self, definitions: Definitions) -> None:
        """Frequencies may stay on their simplex only because a matrix's columns sum to 1. Written
        out, its entries are varied one by one when the state space is read, and that is lost."""
        layout, has_matrix = self.layout, any(array.ndim == 2 for array in self.arrays.values())
        if (
            layout is None
            or self.templates
            or self.whole
            or definitions.has_jumps
            or not has_matrix
        ):
            return
        symbols, rates = self.symbols_and_rates()
        for members in (family.members for family in layout.families if family.indices):
            is_fed = any(per_head(rates[i], symbols[i]) is None for i in members)
            if is_fed and abs(sum(self.initial[i] for i in members) - 1) < TYPED_SUM:
                del self.rates, self.variable_symbols
                return self._read_indexed(definitions, layout, may_write_out=False)

    def symbols_and_rates(self) -> tuple[tuple[Expr, ...], tuple[Expr, ...]]:
        """By variable. With `templates`, each has those of its family."""
        if (templates := self.templates) is None:
            return tuple(self.variable_symbols.values()), self.rates
        symbols = [family.symbol for family in templates.families]
        return templates.by_variable(symbols), templates.by_variable(templates.rates)

    def members(self, name: Any) -> Sequence[str]:
        """The variables that a name stands for: a family's, or else itself."""
        return self.layout.members(name) if self.layout else [name]
