"""One cell looked at closely: its label, the evidence for it, its orbits and its equilibria."""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from sweep import checks
from sweep.analysis.equilibria import equilibria_of, stability_words
from sweep.analysis.trajectory import DEFAULT_SAMPLES, follow
from sweep.dataset.assemble import study_of
from sweep.dataset.describe import Fate
from sweep.errors import SweepError
from sweep.kernels.codes import Dynamics, Status
from sweep.running.api import as_dataset, is_result, study_from
from sweep.running.execute import in_memory, make_execution
from sweep.running.executors import interruptibly
from sweep.schema.outcome import Outcome
from sweep.study.axes import nearest
from sweep.study.study import Study

_MOST_DRAWN = 4
_MOST_LISTED = 12

EVIDENCE = {
    Dynamics.EQUILIBRIUM: "the orbit stayed beside a root; the exponents are its eigenvalues'",
    Dynamics.CYCLE: "shooting closed the orbit; the exponents are Floquet's",
    Dynamics.CHAOS: "the largest exponent stayed clear of its error, and the orbit never closed",
    Dynamics.QUASIPERIODIC: "the largest exponent is 0, and the returns rotate without closing",
    Dynamics.HETEROCLINIC: "populations kept returning from dips that deepen in step with time",
    Dynamics.DIVERGED: "the state grew without bound",
    Dynamics.UNDETERMINED: "no rule was met; the figures below are from the time integrated",
}

CAUSES = {
    Status.UNSTABLE: "it sits on an unstable state, and so does not decide the cell",
    Status.BIFURCATION: "the cell is on a bifurcation, where no time is enough",
    Status.SENSITIVE: "the orbit magnifies the stepper's error at any tolerance",
    Status.INCONSISTENT: "its label contradicted its own numbers, and was withdrawn",
}


def _numbers(values: Any) -> str:
    return ", ".join(f"{value:.6g}" for value in np.ravel(values))


def equilibria_table(found: xr.Dataset) -> str:
    lines = []
    for index in np.flatnonzero(found.exists.values):
        one = found.isel(equilibrium=index)
        pairs = zip(one.eigenvalue_real.values, one.eigenvalue_imag.values, strict=True)
        spectrum = [
            f"{a:.5g}" + (f" +- {b:.5g}i" if b else "")
            for a, b in pairs
            if not (b < 0 or math.isnan(a))
        ]
        rates = one.invasion_rate.dropna("species")
        invading = [
            f"{name} {rate:+.5g}"
            for name, rate in zip(rates.species.values, rates.values, strict=True)
        ]
        lines.append(f"  ({_numbers(one.state)})  {stability_words(one)}")
        lines.append(f"      eigenvalues {', '.join(spectrum)}")
        lines[-1] += f"; invasion rates {', '.join(invading)}" if invading else ""
    return "\n".join(lines) or "  none found"


@dataclass(frozen=True, repr=False)
class Inspection:
    """Print it for the evidence, and give it to `plot` for the pictures."""

    result: xr.Dataset  # as from `run`, for this one cell, with the whole spectrum
    orbits: dict[int, xr.Dataset]  # by start: the way to each different attractor
    attractors: dict[int, xr.Dataset]  # by start: a stretch on the attractor itself
    convergence: dict[int, xr.DataArray]  # by start: the exponent over the time integrated
    equilibria: xr.Dataset | None  # None for forced or very large models

    def fate(self, start: int) -> str:
        one = self.result.isel(start=start)
        fate = Fate.of(Dynamics(int(one.dynamics)), one.survives.values)
        return fate.words(study_of(self.result).model)

    def _about(self, start: int) -> list[str]:
        one = self.result.isel(start=start)
        status = Status(int(one.status)).name.lower().replace("_", " ")
        lines = [
            f"start {start} ({_numbers(one.initial)}): {self.fate(start)}",
            f"  {status} at t = {float(one.time):.6g}, after {int(one.steps):,} steps",
        ]
        same = self.result.attractor.values[:start] == int(one.attractor)
        if same.any() and one.attractor >= 0:
            return [*lines, f"  the same attractor as start {same.argmax()}"]
        if int(one.status) in CAUSES:
            lines.append(f"  {CAUSES[Status(int(one.status))]}")
        lines.append(f"  evidence: {EVIDENCE[Dynamics(int(one.dynamics))]}")
        if not math.isnan(one.period):
            lines.append(f"  period {float(one.period):.7g}, loops {int(one.loops)}")
        pairs = zip(one.lyapunov.values, one.lyapunov_error.values, strict=True)
        if spectrum := [f"{a:.5g} +- {b:.1g}" for a, b in pairs if not math.isnan(a)]:
            lines.append(f"  exponents {', '.join(spectrum)}")
        for name in one.species.values[one["mean"].notnull().values]:
            of = one.sel(species=name)
            low = f"10^{float(of.log10_min):.1f}" if of.minimum == 0 else f"{float(of.minimum):.6g}"
            extent = f"mean {float(of['mean']):.6g}, from {low} to {float(of.maximum):.6g}"
            dying = f"growth rate {float(of.growth_rate):.5g}"
            lines.append(f"  {name}: {dying if of.log10_max == -math.inf else extent}")
        return lines

    def _about_search(self) -> list[str]:
        lines, model = [], study_of(self.result).model
        for place in range(self.result.sizes.get("found", 0)):
            one = self.result.isel(found=place)
            if one.found_attractor >= 0:
                fate = Fate.of(Dynamics(int(one.found_dynamics)), one.found_survives.values)
                period = (
                    ""
                    if math.isnan(one.found_period)
                    else f"period {float(one.found_period):.7g}, "
                )
                lines.append(f"the search, at ({_numbers(one.found_state)}): {fate.words(model)}")
                lines.append(
                    f"  {period}exponent {float(one.found_lyapunov):.5g}, "
                    f"means {_numbers(one.found_mean)}"
                )
        return lines

    def __repr__(self) -> str:
        study = study_of(self.result)
        values = ", ".join(f"{name} = {v[0]:g}" for name, v in study.values(np.arange(1)).items())
        outcome = Outcome(int(self.result.outcome)).name.lower()
        lines = [study.model.name + (f" at {values}" if values else ""), f"outcome: {outcome}"]
        for start in range(min(_MOST_LISTED, self.result.sizes["start"])):
            lines += self._about(start)
        lines += self._about_search()
        if self.equilibria is not None:
            lines += [
                f"equilibria ({', '.join(study.model.variables)}):",
                equilibria_table(self.equilibria),
            ]
        return "\n".join(lines)


def _nearest_cell(study: Study, at: dict[str, Any]) -> dict[str, float]:
    grid, chosen = study.grid, {}
    for name in at:
        checks.one_of(name, ["point"] if grid.is_table else grid.swept, "axis of the result")
    if grid.is_table:
        row = checks.whole(
            at.get("point", 0 if grid.size == 1 else None), "point", 0, grid.size - 1
        )
        return {name: float(values[row]) for name, values in grid.swept.items()}
    for name, values in grid.swept.items():
        if name not in at and values.size > 1:
            raise SweepError(
                f"Say which cell: give a value for {name}, as in --at {name}={values[0]:g}."
            )
        chosen[name] = float(values[nearest(values, at.get(name, values[0]), name)])
    return chosen


def _one_cell(source: Any, at: Any, **overrides: Any) -> Study:
    at = checks.table(at, "at", "{'p': 4.1}")
    if isinstance(source, xr.Dataset):
        # A slice keeps its place in scalar coordinates.
        at = {
            str(n): c.item()
            for n, c in source.coords.items()
            if not c.ndim and n in study_of(source).grid.dims
        } | at
    source = as_dataset(source) if is_result(source) else source
    params = checks.table(overrides.pop("params"), "params", "{'beta': 0.5}")
    study = study_from(source, **overrides)
    if not study.grid.swept:
        return study_from(source, params=params | at, **overrides)
    cell = _nearest_cell(study, {k: v for k, v in params.items() if k in study.grid.dims} | at)
    study = study_from(
        source, params={k: v for k, v in params.items() if k not in cell}, **overrides
    )
    return study.at(cell)


def inspect(
    source: Any,
    params: Mapping[str, float | str] | None = None,
    *,
    at: Mapping[str, float] | None = None,
    initial: Any = None,
    method: str | None = None,
    tolerance: float | None = None,
    max_time: float | None = None,
) -> Inspection:
    """Look at a model with these `params`, or at the cell of a result that is nearest to `at`."""
    settings = {"method": method, "tolerance": tolerance, "max_time": max_time}
    study = _one_cell(source, at, params=params, initial=initial, exponents="all", **settings)
    result = in_memory(study, make_execution(1, shows_progress=False))
    first = np.sort(np.unique(result.attractor.values, return_index=True)[1])[:_MOST_DRAWN].tolist()

    def path(start: int, duration: float | None, settled: bool) -> xr.Dataset:
        single = study.with_starts(result.initial.values[start][None])
        return interruptibly(lambda stop: follow(single, duration, DEFAULT_SAMPLES, settled, stop))

    orbits = {start: path(start, None, False) for start in first}
    spans = {s: max(float(result.time[s]), 5 * float(orbits[s].time[-1])) for s in first}
    found = None
    with contextlib.suppress(SweepError):
        found = equilibria_of(study, 32)
    return Inspection(
        result,
        orbits,
        {start: path(start, None, True) for start in first},
        {s: path(s, min(spans[s], 100 * float(orbits[s].time[-1])), False).lyapunov for s in first},
        found,
    )
