"""The written equations, read back as a model reads them, so that the text itself is checked."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy

from sweep.errors import SweepError
from sweep.models.definitions import numbered, read_definitions
from sweep.models.expressions import TIME, Expr, Scope
from sweep.models.indexed.arrays import as_parameter, is_array
from sweep.models.indexed.evaluation import Evaluation
from sweep.models.indexed.layout import Family, Layout
from sweep.models.indexed.reading import Reading
from sweep.models.tracing.failures import TooLarge


class Reread:
    def __init__(self, arguments: Mapping[str, Any]) -> None:
        try:
            self._read(**arguments)
        except SweepError as error:
            # The text is not the user's, so a place in it would tell them nothing.
            if any(limit in str(error) for limit in (" deep", "characters. Shorten")):
                raise TooLarge from None
            raise

    def _read(self, equations: Any, helpers: Any, parameters: Any, initial: Any) -> None:
        definitions = read_definitions(equations, helpers, {}, parameters)
        arrays = {k: as_parameter(v, k) for k, v in parameters.items() if is_array(v)}
        self._defaults = {k: v for k, v in parameters.items() if k not in arrays}
        self._symbols: Mapping[str, Expr]
        if definitions.has_indices(arrays):
            layout = Layout(definitions, arrays, initial)
            reading = Reading(definitions, layout, self._defaults, None, may_write_out=False)
            self.variables, self._families = layout.variables, layout.families
            self._rates = reading.templates().rates
            self._symbols = reading.parameter_symbols | reading.array_symbols
            self._defaults |= reading.arrays
            return
        self.variables = tuple(equations)
        variables, self._symbols = numbered(self.variables, self._defaults)
        self._families = [Family(k, variables[k].name, i, ()) for i, k in enumerate(variables)]
        scope = Scope({**variables, **self._symbols}, definitions.helpers)
        self._rates = tuple(scope.read(each.source) for each in definitions.equations.values())

    def rates(self, t: float, state: Any, values: Mapping[str, Any], as_sizes: bool) -> Any:
        """With `values` in place of those defaults. With `as_sizes` nothing cancels."""
        known = {s: values.get(name, self._defaults[name]) for name, s in self._symbols.items()}
        known |= {sympy.Symbol(family.base): state[family.members] for family in self._families}
        evaluation, rates = Evaluation(known | {TIME: t}, as_sizes), np.empty(len(state))
        for family, rate in zip(self._families, self._rates, strict=True):
            rates[family.members] = evaluation.over(rate, family.indices).ravel()
        return rates
