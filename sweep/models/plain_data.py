"""A model's start, populations and arrays as plain data, which suits arrays of another size too."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sweep.models.indexed.arrays import Array
from sweep.models.indexed.layout import Layout


def start_by_family(layout: Layout, start: Sequence[float]) -> dict[str, Any]:
    """One number for a family that has only one, unless nothing else gives its size."""
    found: dict[str, Any] = {}
    for family in layout.families:
        values = np.array(start)[family.members]
        if family.name in layout.sized_by_start:
            found[family.name] = Array(
                values, (layout.extents(family.name)[0].labels,)
            ).as_plain_data()
        else:
            found[family.name] = values.tolist() if np.ptp(values) else values.item(0)
    return found


def names_by_family(layout: Layout, chosen: Sequence[str]) -> list[str]:
    """With a family's name in place of all its variables."""
    names = []
    for family in layout.families:
        own = [name for name in layout.members(family.name) if name in chosen]
        names += [family.name] if len(own) == len(family.members) else own
    return names


def plain_parameters(layout: Layout | None, parameters: Mapping[str, Any]) -> dict[str, Any]:
    arrays = layout.arrays if layout else {}
    return {**parameters, **{name: array.as_plain_data() for name, array in arrays.items()}}
