"""The variables of some cells: from what the kernels return, or from an older block."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.dataset.variables import blank, variables_of
from sweep.schema.declaration import Arrays, FromVariables, Judged, Variable
from sweep.schema.variables import declared
from sweep.study.study import Study


def from_variables(variable: Variable, source: FromVariables, arrays: Arrays) -> NDArray[Any]:
    return np.asarray(source.formula(*(arrays[name] for name in source.names)), variable.dtype)


def derive(judged: Judged) -> Arrays:
    """Every declared variable; those that a study does not have are dropped when it is kept."""
    arrays: Arrays = {
        v.name: np.asarray(v.source(judged), v.dtype) for v in declared() if callable(v.source)
    }
    for variable in declared():
        if isinstance(variable.source, FromVariables):
            arrays[variable.name] = from_variables(variable, variable.source, arrays)
    return arrays


def completed(study: Study, stored: Arrays) -> Arrays:
    """A block with the variables that were added since it was stored."""
    arrays = dict(stored)
    for variable in variables_of(study):
        if variable.name in arrays:
            continue
        if isinstance(source := variable.source_if_absent(study), FromVariables):
            arrays[variable.name] = from_variables(variable, source, arrays)
        else:
            arrays[variable.name] = blank(study, variable, len(stored["outcome"]))
    return arrays
