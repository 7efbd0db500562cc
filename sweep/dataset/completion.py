"""Gives a finished result the variables that were added since it was stored."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.dataset.assemble import inner_coordinates, study_of
from sweep.dataset.derive import from_variables
from sweep.dataset.variables import cell_shape, dims_in, name_in, variables_of
from sweep.errors import SweepError
from sweep.schema.declaration import FromVariables, Variable
from sweep.schema.outcome import Outcome
from sweep.schema.variables import ADDED, FILLED, ORIGINAL
from sweep.study.study import Study

if TYPE_CHECKING:
    import xarray as xr


def _has(dataset: xr.Dataset, study: Study, variable: Variable) -> bool:
    """Whether it is there, and whole within each cell."""
    array = dataset.data_vars.get(name_in(study, variable.name))
    sizes = dict(zip(dims_in(study, variable), cell_shape(study, variable), strict=True))
    return array is not None and dict(array.sizes) == dict(dataset.outcome.sizes) | sizes


def _added(dataset: xr.Dataset, study: Study, variable: Variable) -> xr.Variable:
    import xarray as xr

    source, shape = variable.source_if_absent(study), cell_shape(study, variable)
    by_name = {each.name: each for each in variables_of(study)}
    inputs = [by_name[name] for name in source.names] if isinstance(source, FromVariables) else []
    has_value = dataset.outcome.variable != Outcome.NOT_COMPUTED
    if FILLED.name in by_name and not variable.is_inherited:
        has_value = has_value & ~dataset[FILLED.name].variable

    def compute(wanted: Any, *arrays: Any) -> Any:
        values = np.full(np.shape(wanted) + shape, variable.missing, variable.dtype)
        if isinstance(source, FromVariables) and wanted.any():
            chosen = {each.name: a[wanted] for each, a in zip(inputs, arrays, strict=True)}
            values[wanted] = from_variables(variable, source, chosen)
        return values

    dims = dims_in(study, variable)
    added = xr.apply_ufunc(
        compute,
        has_value,
        *(dataset[name_in(study, each.name)].variable for each in inputs),
        input_core_dims=[(), *(dims_in(study, each) for each in inputs)],
        output_core_dims=[dims],
        dask="parallelized",
        output_dtypes=[variable.dtype],
        dask_gufunc_kwargs={"output_sizes": dict(zip(dims, shape, strict=True))},
    )
    return xr.Variable(added.dims, added.data, variable.attributes(study.model.units.get("t")))


def with_added_variables(dataset: xr.Dataset) -> xr.Dataset:
    """Lazily, if `dataset` is lazy. One that a user has cut down is left as it is."""
    if "outcome" not in dataset or all(variable.name in dataset.data_vars for variable in ADDED):
        return dataset
    try:
        study = study_of(dataset)
    except SweepError:
        return dataset  # Its data can still be read.
    wanted = variables_of(study)
    if not all(_has(dataset, study, variable) for variable in wanted if variable in ORIGINAL):
        return dataset
    lacking = {k: v for k, v in inner_coordinates(study).items() if k not in dataset.coords}
    dataset = dataset.assign_coords(lacking)
    for variable in wanted:
        if (name := name_in(study, variable.name)) not in dataset.variables:
            dataset[name] = _added(dataset, study, variable)
    return dataset
