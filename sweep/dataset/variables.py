"""The variables of one study's result: which they are, their names and their sizes."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.schema.declaration import Variable
from sweep.schema.variables import FILLED, declared
from sweep.study.keeping import is_kept
from sweep.study.study import Study


def variables_of(study: Study) -> list[Variable]:
    keep = study.settings.keep
    return [v for v in declared() if v.only_if(study) and is_kept(v, keep)]


def names_in_blocks(study: Study, names: Iterable[str] = ()) -> list[str]:
    """These variables, or all, with what a refined block needs to spread them over its cells."""
    refinement = ["source", FILLED.name] if study.settings.refine else []
    return [*dict.fromkeys([*(names or (v.name for v in variables_of(study))), *refinement])]


def name_in(study: Study, name: str) -> str:
    """What this study's result calls a variable or a dimension: the user's names come first."""
    while name in study.grid.swept or name in study.grid.carried:
        name += "_result"
    return name


def dims_in(study: Study, variable: Variable) -> tuple[str, ...]:
    """Those after the cells' own."""
    return tuple(name_in(study, dim.name) for dim in variable.dims)


def is_of_search(array: Any) -> bool:
    """Whether a variable of a result is about what only the search has found."""
    return str(array.name).startswith("found_") and any(
        str(dim).startswith("found") for dim in array.dims
    )


def cell_shape(study: Study, variable: Variable) -> tuple[int, ...]:
    return tuple(len(dim.labels(study)) for dim in variable.dims)


def blank(study: Study, variable: Variable, cells: int) -> NDArray[Any]:
    return np.full((cells, *cell_shape(study, variable)), variable.missing, variable.dtype)


def cell_bytes(study: Study, variable: Variable) -> int:
    return math.prod(cell_shape(study, variable)) * np.dtype(variable.dtype).itemsize


def result_bytes(study: Study) -> int:
    return study.grid.size * sum(cell_bytes(study, variable) for variable in variables_of(study))
