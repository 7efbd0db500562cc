"""Names for the members of families. A model reads them from its arrays, or else its start."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sweep.models.definitions import Definitions
from sweep.models.indexed.arrays import Array
from sweep.models.indexed.layout import Layout
from sweep.models.syntax import canonical
from sweep.models.tracing.blocks import Block
from sweep.models.tracing.problem import Problem


def labelled(
    problem: Problem, blocks: Sequence[Block], definitions: Definitions, values: Mapping[str, Any]
) -> dict[str, Any]:
    """The arguments `parameters` and `initial`."""
    initial = {
        name: Array(np.array(problem.start[first : first + size]), (labels,)).as_plain_data()
        if size > 1
        else problem.start[first]
        for name, first, size, labels in blocks
    }
    bare = {k: Array(np.array(v), (None,) * v.ndim) for k, v in values.items() if np.ndim(v)}
    root = Layout(definitions, bare, initial).sizes.root
    by_root = {root((canonical(b.name), 0)): b.labels for b in blocks if b.size > 1}
    parameters = dict(values)
    for name, array in bare.items():
        own = problem.arrays.get(name, array).labels
        labels = [by_root.get(root((canonical(name), k)), each) for k, each in enumerate(own)]
        parameters[name] = Array(array.values, tuple(labels)).as_plain_data()
    return {"parameters": parameters, "initial": initial}
