"""The values at t = 0, and from them which constants are parameters and which follow others."""

import graphlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from sweep.models.sbml.document import Document
from sweep.models.sbml.formulas import TIME, ZERO, Formula, name, substituted
from sweep.models.sbml.system import System


@dataclass
class Starts:
    values: dict[str, Formula] = field(default_factory=dict)  # a number for every key
    parameters: dict[str, float] = field(default_factory=dict)
    steady: dict[str, Formula] = field(default_factory=dict)  # in parameters and each other
    # In those: starts and parameters that the file derives from parameters.
    ties: dict[str, Formula] = field(default_factory=dict)

    def is_steady(self, formula: Formula) -> bool:
        return all(key in self.parameters or key in self.steady for key in formula.names())


def in_order(formulas: Mapping[str, Formula], document: Document) -> list[str]:
    """Each after those that it uses."""
    uses = {key: formula.names() for key, formula in formulas.items()}
    try:
        return [key for key in graphlib.TopologicalSorter(uses).static_order() if key in formulas]
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        document.element_of(circle[0]).fail(
            f"it is defined by itself ({' -> '.join(circle[:8])[:300]}). Break the circle."
        )


def _note_fixed_start(key: str, formula: Formula, starts: Starts, document: Document) -> None:
    if key in document.read_keys and not starts.is_steady(substituted(formula, {TIME.key: ZERO})):
        document.assume("A constant comes from the file's start, and follows no other", key)


def starts_of(system: System, document: Document) -> Starts:
    in_order(system.definitions, document)
    formulas = system.definitions | system.initial
    starts, at_start = Starts({TIME.key: ZERO}), {TIME.key: ZERO}
    for key in in_order(formulas, document):
        formula = substituted(formulas[key], at_start)
        value = starts.values[key] = substituted(formula, starts.values)
        is_finite, at_start[key] = math.isfinite(value.value), name(key)
        is_defined = key in system.definitions
        if key in system.rates or (is_defined and not starts.is_steady(system.definitions[key])):
            if formula.arguments:
                starts.steady[f"{key}:start"], starts.values[f"{key}:start"] = formula, value
            at_start[key] = name(f"{key}:start") if formula.arguments else formula
        elif is_finite and (formula.is_number or key in system.converted):
            starts.parameters[key] = value.value
        else:
            starts.steady[key] = formula
        if not formula.is_number and (key in system.rates or key in starts.parameters):
            starts.ties[key] = formula
        if not (is_defined or key in system.rates or key in system.converted):
            _note_fixed_start(key, formulas[key], starts, document)
        if key in system.rates and not is_finite:
            document.element_of(key).fail(f"its start is {value.value}. Give it a finite one.")
    return starts
