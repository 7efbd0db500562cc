"""`run`: the one call that most users need."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from sweep import checks
from sweep.dataset.assemble import study_of
from sweep.dataset.attractors import table_of
from sweep.dataset.export import write_csv
from sweep.dataset.migration import upgraded
from sweep.dataset.names import with_own_names
from sweep.errors import SweepError
from sweep.models.files import ModelLike
from sweep.running.execute import in_memory, make_execution, to_file
from sweep.running.folders import SUFFIX
from sweep.running.lazy import lazy_result
from sweep.running.stored import open_dataset
from sweep.study.files import load_study, overridden
from sweep.study.study import Study, make_study


def is_result(source: Any) -> bool:
    is_path = isinstance(source, str | os.PathLike)
    return isinstance(source, xr.Dataset) or (
        is_path and Path(source).suffix.lower() in (".nc", SUFFIX)
    )


def as_dataset(source: xr.Dataset | str | os.PathLike[str]) -> xr.Dataset:
    return (
        upgraded(with_own_names(source)) if isinstance(source, xr.Dataset) else open_dataset(source)
    )


def as_outcomes(source: xr.Dataset | str | os.PathLike[str]) -> xr.Dataset:
    dataset = as_dataset(source)
    if "outcome" not in dataset:
        raise SweepError("This dataset holds no outcomes. Give one that `run` made.")
    return dataset


def study_from(source: Any, **overrides: Any) -> Study:
    """The study for a model, a study file or an earlier result, with these changes."""
    if not is_result(source):
        return load_study(source, **overrides)
    earlier = study_of(as_dataset(source))
    arguments = {
        **earlier.grid.arguments(),
        "params": earlier.params,
        "initial": earlier.starts.states,
        **dataclasses.asdict(earlier.settings),
    }
    keeps_starts = overrides.get("initial") is None
    arguments["search"] &= keeps_starts
    study = make_study(earlier.model, **overridden(arguments, overrides))
    return dataclasses.replace(study, starts=earlier.starts) if keeps_starts else study


def run(
    model: ModelLike | xr.Dataset,
    axes: Mapping[str, Any] | None = None,
    params: Mapping[str, Any] | None = None,
    *,
    points: Any = None,
    initial: Any = None,
    initial_ranges: Mapping[str, Any] | None = None,
    search: bool | None = None,
    extinction_threshold: Any = None,
    exponents: int | str | None = None,
    method: str | None = None,
    tolerance: float | None = None,
    max_time: float | None = None,
    max_steps: int | None = None,
    early_exit: bool | None = None,
    chaos_efoldings: int | None = None,
    refine: bool | None = None,
    seed: int | None = None,
    keep: Sequence[str] | str | None = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    client: Any = None,
    block_size: int | None = None,
    progress: bool | None = None,
    lazy: bool = False,
) -> xr.Dataset:
    """Find what a model does in the long run, in every cell of a grid.

    An argument left at None takes the study file's value, or else the default named here.

    Args:
        model: A built-in name, a `Model`, a model file, a study file, or an earlier result.
        axes: Values for each swept parameter, or for `initial_x`; they are crossed. For an
            array, a stack of arrays is an ensemble, and "A[1,2]" names one entry.
        params: Numbers or arrays that replace the model's defaults, or expressions that tie one
            parameter to others.
        points: Columns of equal length, a DataFrame, a CSV file or a workbook; crossed with axes.
        initial: One state, a list of states, or a count of Sobol starts. Default: the model's
            start, one with each population rare, and one beside the interior equilibrium.
        initial_ranges: For a count of starts, `(low, high)` or `(low, high, "log")` by variable.
        search: Look for attractors that the starts miss. Default: on, unless `initial` or an
            axis sets the start.
        extinction_threshold: The density below which a species is removed for good: a number, or
            one for each species. The default is then one start and no search.
        exponents: How many Lyapunov exponents: 1 (default), more, or "all".
        method: "auto" (default) takes "taylor" for a smooth model, else "rk45", and moves any
            start that turns out stiff to "rosenbrock". Name one to use it alone.
        tolerance: The error allowed in a step; 1e-8.
        max_time: Where to give up. Default: as far as the default number of steps goes.
        max_steps: The most steps for one start.
        early_exit: False integrates every start to `max_time` before it is judged.
        chaos_efoldings: How many of its own e-folding times chaos must last; 500. Fewer are
            faster, and take more chaotic transients for chaos.
        refine: True computes only where neighbours on a coarser grid disagree.
        seed: For Sobol starts; 0.
        keep: The variables to store, beside `outcome`. "labels" stands for those that a region map
            needs. Default: "all".
        output: A netCDF file. The same call then resumes an interrupted run.
        overwrite: Replace a finished output, or an unfinished run of another study.
        workers: Threads. Default: the cores that this process may use.
        client: A `distributed.Client`, in place of threads.
        block_size: Cells in each task. It changes no result.
        progress: Show a progress bar. Default: in a terminal or a notebook.
        lazy: Return at once, with dask arrays. Only the cells that are asked for are then
            computed, by whichever dask scheduler is in use.
    """
    execution = make_execution(workers, client, progress, block_size)
    study = study_from(
        model,
        axes=axes,
        points=points,
        params=params,
        initial=initial,
        initial_ranges=initial_ranges,
        search=search,
        extinction_threshold=extinction_threshold,
        exponents=exponents,
        method=method,
        tolerance=tolerance,
        max_time=max_time,
        max_steps=max_steps,
        early_exit=early_exit,
        chaos_efoldings=chaos_efoldings,
        refine=refine,
        seed=seed,
        keep=keep,
    )
    if checks.flag(lazy, "lazy"):
        for name, value in {"output": output, "workers": workers, "client": client}.items():
            if value is not None:
                raise SweepError(
                    f"A lazy run computes and stores nothing itself. Leave out {name}, or lazy; "
                    "`compute` takes a scheduler or num_workers."
                )
        return lazy_result(study, execution.block_size)
    if output is None:
        return in_memory(study, execution)
    return to_file(study, output, checks.flag(overwrite, "overwrite"), execution)


def attractors(result: xr.Dataset | str | os.PathLike[str]) -> pd.DataFrame:
    """A row for each attractor of each cell of a result.

    After the cell's coordinates come the `attractor`'s number, its `dynamics` and `survivors`, how
    many `starts` reached it (0 if only the search did), its `period` and largest `exponent`, and
    for each variable x its `mean_x` and `state_x`, a state on it.
    """
    return table_of(as_outcomes(result))


def export(
    result: xr.Dataset | str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    overwrite: bool = False,
) -> Path:
    """Write a result as a CSV with one row for each cell and start, and labels in words."""
    return write_csv(as_outcomes(result), output, overwrite)
