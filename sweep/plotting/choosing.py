"""From the name of a variable and the reader's choices to its value in each cell."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from sweep import checks
from sweep.dataset.basins import basin_fractions
from sweep.dataset.describe import are_averaged, check_labels
from sweep.dataset.labels import meanings
from sweep.dataset.variables import is_of_search, name_in
from sweep.errors import SweepError
from sweep.plotting.cells import cell_dims
from sweep.schema.variables import declared
from sweep.study.study import Study

BASIN_FRACTION = "basin_fraction"
OUTPUT_CV = "output_cv"
_OF_OUTPUTS = {
    "output_mean": "time average",
    "output_std": "standard deviation",
    "output_min": "minimum",
    "output_max": "maximum",
    OUTPUT_CV: "coefficient of variation",
}


@dataclass(frozen=True)
class Choice:
    start: int = 0
    species: str | None = None
    exponent: int = 0
    of: str | None = None


def _outputs(dataset: xr.Dataset, study: Study) -> list[str]:
    dim = name_in(study, "output")
    return [str(name) for name in np.ravel(dataset[dim])] if dim in dataset.coords else []


def known_name(dataset: xr.Dataset, study: Study, variable: str) -> str:
    known = [str(v) for v in dataset.data_vars if not is_of_search(dataset[v])]
    known += [BASIN_FRACTION] * ({"attractor", "attractors"} <= set(dataset))
    known += [OUTPUT_CV] * all(name_in(study, f"output_{n}") in dataset for n in ("mean", "std"))
    known += _outputs(dataset, study) * (name_in(study, "output_mean") in dataset)
    if isinstance(variable, str) and variable not in known:
        if study.settings.keep and any(v.name == variable and v.only_if(study) for v in declared()):
            raise SweepError(f"This result did not keep {variable}. Run it again, and keep that.")
        if variable == "extinction_time" and study.settings.extinction_threshold is None:
            raise SweepError("This result has no extinction_time. Run with extinction_threshold.")
        if variable in _OF_OUTPUTS and not study.model.outputs:
            raise SweepError(
                f"This result has no {variable}. Give the model `outputs`, and run it."
            )
    return checks.one_of(variable, known, "variable")


def of_start(array: xr.DataArray, start: int) -> xr.DataArray:
    if "start" not in array.dims:
        return array
    return array.isel(start=checks.whole(start, "start", 0, array.sizes["start"] - 1))


def _output(dataset: xr.Dataset, study: Study, variable: str, of: str | None) -> xr.DataArray:
    outputs, dim = _outputs(dataset, study), name_in(study, "output")
    name = checks.one_of(outputs[0] if of is None else of, outputs, "output")
    one = dataset.sel({dim: name}) if dim in dataset.dims else dataset
    if variable == OUTPUT_CV:
        size = abs(one[name_in(study, "output_mean")])
        array = one[name_in(study, "output_std")] / size.where(size > 0)
    else:
        array = one[variable]
    array = array.rename(variable)
    array.attrs = {"long_name": f"{name}: {_OF_OUTPUTS[variable]}"}
    if name in study.model.units and variable != OUTPUT_CV:
        array.attrs["units"] = study.model.units[name]
    return array


def _basin_fraction(dataset: xr.Dataset, species: str | None) -> xr.DataArray:
    fractions = basin_fractions(dataset)
    if species is None:
        return fractions.max("basin").assign_attrs(
            long_name="share of the starts in the largest basin"
        )
    if "survives" not in dataset:
        raise SweepError(
            "This result does not say who survives. Keep `survives`, or name no species."
        )
    share = dataset.survives.sel(species=species).mean("start").where(dataset.attractors > 0)
    return share.assign_attrs(long_name=f"share of the starts from which {species} persists")


def select(dataset: xr.Dataset, study: Study, variable: str, choice: Choice) -> xr.DataArray:
    """One value for each cell, or one for each cell and species if none is named."""
    species = choice.species
    if species is not None:
        names = list(dataset.species.values) if "species" in dataset.dims else []
        checks.one_of(species, names, "species")
    if variable in _OF_OUTPUTS:
        return of_start(_output(dataset, study, variable, choice.of), choice.start)
    if choice.of is not None:
        raise SweepError(f"`of` chooses an output. Plot one of: {', '.join(_OF_OUTPUTS)}.")
    if variable == BASIN_FRACTION:
        return _basin_fraction(dataset, species)
    if variable not in dataset.data_vars:
        return of_start(_output(dataset, study, "output_mean", variable), choice.start)
    array = dataset[variable]
    if meanings(array):
        check_labels(array)
    if variable == "loops":
        array = array.where(array > 0)
    if variable == "survives" and are_averaged(array):
        array = array.assign_attrs(long_name="share shown to persist")
    if variable == "extinction_time" and species is None and array.sizes["species"] > 1:
        first = array.min("species", keep_attrs=True)
        array = first.assign_attrs(long_name="time of the first extinction")
    array = of_start(array, choice.start)
    if "exponent" in array.dims:
        last = array.sizes["exponent"] - 1
        array = array.isel(exponent=checks.whole(choice.exponent, "exponent", 0, last))
    if "exponent" in array.coords:
        array = array.assign_attrs(long_name=f"{array.long_name} {choice.exponent + 1}")
    for other in [dim for dim in array.dims if dim not in (*cell_dims(dataset), "species")]:
        array = array.isel({other: 0})
        array = array.assign_attrs(long_name=f"{array[other].item()}: {array.long_name}")
    return array.sel(species=[species]) if species and "species" in array.dims else array
