"""The arrays that a study gives its model: in place of the defaults, by entry, or as ensembles."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sweep import checks
from sweep.checks import about
from sweep.errors import SweepError
from sweep.models.indexed.arrays import Array, is_array, is_file, shape_in_words
from sweep.models.indexed.scope import entry_name
from sweep.models.model import Model
from sweep.models.syntax import canonical
from sweep.study.stacks import Stack, read_stack
from sweep.text import parse_number
from sweep.webs import trophic_levels

Entries = dict[str, tuple[str, tuple[int, ...]]]  # by the name given: the array, and the place

# Entries of one array: for so few, a file's columns are compared with the name of each.
_MOST_NAMED = 1024


def _rank(model: Model, name: Any) -> int:
    is_known = model.layout is not None and name in model.parameters
    return model.layout.sizes.ranks[canonical(name)] or 0 if model.layout and is_known else 0


def _is_ensemble(model: Model, name: str, given: Any) -> bool:
    """A parameter that is one number for all its entries can still be swept as a number."""
    if not _rank(model, name):
        return False
    if name in model.arrays or is_file(given) or getattr(given, "ndim", 0) > 1:
        return True
    return isinstance(given, list | tuple) and any(map(is_array, given[:1]))


def with_array(model: Model, name: str, values: Any) -> Model:
    """With the names that it had."""
    labels = [extent.labels for extent in model.layout.extents(name)] if model.layout else []
    return model.with_parameters({name: Array(values, tuple(labels)).as_plain_data()})


def _replacements(model: Model, params: Mapping[str, Any]) -> dict[str, Any]:
    found = {}
    for name, value in params.items():
        with about("params", name):
            if is_array(value) and name in model.parameters:
                if not _rank(model, name):
                    raise SweepError(f"{name} is one number in this model. Give one, or sweep it.")
                found[name] = value
            elif name in model.arrays and name in model.parameters:
                if (number := parse_number(value) if isinstance(value, str) else value) is None:
                    raise SweepError(
                        f"{name} is an array, so it cannot be tied. Give an array, the name of a "
                        "CSV, workbook or .npy file, or one number for all its entries."
                    )
                found[name] = checks.number(number, f"The parameter {name!r}")
    return found


def _checked_stack(model: Model, name: str, stack: Array | Stack) -> Stack:
    if isinstance(stack, Array):
        labels = [extent.labels for extent in model.layout.extents(name)] if model.layout else []
        stack = Stack.of(stack.in_order([None, *labels], f"The ensemble of {name!r}").values)
        if name in model.webs.values():
            trophic_levels(stack.arrays)  # It refuses a consumer that has nothing to live on.
    if stack.arrays.shape[1:] != (shape := np.shape(model.parameters[name])):
        raise SweepError(
            f"The ensemble of {name!r} does not fit: each must be {shape_in_words(shape)}."
        )
    return stack


def with_arrays(
    model: Model, params: dict[str, Any], **swept: Any
) -> tuple[Model, dict[str, Any], dict[str, Stack]]:
    """The model with the arrays of `params` and the first member of each ensemble in `swept`, which
    are the axes and the points; the other params; and the ensembles."""
    changes, stacks = _replacements(model, params), dict[str, Array | Stack]()
    rest = {name: value for name, value in params.items() if name not in changes}
    for key, table in swept.items():
        for name, given in table.items() if isinstance(table, Mapping) else ():
            with about(key, name):
                if name in changes:
                    raise SweepError(f"{name!r} is both swept and set. Remove one of the two.")
                if isinstance(given, Stack):
                    stacks[name] = given
                elif _is_ensemble(model, name, given):
                    stacks[name] = stack = read_stack(given, name, _rank(model, name))
                    changes[name] = Array(stack.values[0], stack.labels[1:]).as_plain_data()
    for name, value in changes.items():
        # A number fills the array, unless other arrays are there to give it a new size.
        if isinstance(value, float) and not any(map(is_array, changes.values())):
            changes[name] = np.full(model.arrays[name].shape, value)
    try:
        model = model.with_parameters(changes) if changes else model
    except SweepError as error:
        error.keys = ("params", *error.keys[1:2])
        raise
    return model, rest, {name: _checked_stack(model, name, each) for name, each in stacks.items()}


def entries_among(model: Model, names: Iterable[Any]) -> Entries:
    found: Entries = {}
    for name in names:
        if model.layout and (entry := model.layout.entry_named(str(name), model.parameters)):
            if entry in found.values() and name not in found:
                raise SweepError(f"{name!r} names an entry that is already given. Give it once.")
            found[name] = entry
    return found


def entry_names(model: Model) -> list[str]:
    """Those of the smaller arrays."""
    extents = {name: model.layout.extents(name) for name in model.parameters if model.layout}
    shapes = {name: [extent.size for extent in each] for name, each in extents.items() if each}
    small = {name: shape for name, shape in shapes.items() if np.prod(shape) <= _MOST_NAMED}
    return [
        entry_name(name, place) for name, shape in small.items() for place in np.ndindex(*shape)
    ]


def with_entries(model: Model, entries: Entries, varied: Iterable[str]) -> Model:
    """A number that stood for all of a parameter's entries is written out, if one is named."""
    for name in dict.fromkeys(name for name, _ in entries.values() if name not in model.arrays):
        if name in varied:
            raise SweepError(
                f"{name} is given both as one number and by entry. Give it as an array."
            )
        shape = [extent.size for extent in model.layout.extents(name)] if model.layout else []
        model = with_array(model, name, np.full(shape, model.parameters[name]))
    return model
