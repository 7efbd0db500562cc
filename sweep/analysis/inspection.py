"""One cell looked at closely: its label, the evidence for it, its orbits and its equilibria."""

import contextlib
import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis import words
from sweep.analysis.equilibria import equilibria_of
from sweep.analysis.faces import MAX_POPULATIONS
from sweep.analysis.locating import one_cell
from sweep.analysis.trajectory import DEFAULT_SAMPLES, fate_of, follow
from sweep.dataset.assemble import study_of
from sweep.errors import SweepError
from sweep.kernels.codes import Dynamics, Status
from sweep.kernels.driver import StopFlag
from sweep.running.execute import in_memory, make_execution
from sweep.running.executors import interruptibly
from sweep.schema.outcome import Outcome
from sweep.study.study import Study

_MOST_DRAWN = 4
_MOST_LISTED = 12
_MOST_VALUES = 16  # parameters, in the heading of a summary
_FEW_VARIABLES = 8  # Any model with no more has its whole spectrum measured.
# For a community, where each sample costs a step. Two exponents show a cycle's 0 and its decay.
_FEW_EXPONENTS, _FEW_DRAWN, _FEW_LISTED, _FEW_SAMPLES = 2, 2, 4, 1000
_FEW_TIMES_LONGER = 10  # than its picture: how long its chaos is followed for the running exponent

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
    Status.CHATTER: "resets followed each other ever faster, and time could not go on",
}


@dataclass(frozen=True, repr=False)
class Inspection:
    """Print it for the evidence, and give it to `plot` for the pictures."""

    result: xr.Dataset  # as from `run`, for this one cell, with the whole spectrum of a small model
    orbits: dict[int, xr.Dataset]  # by start: the way to each different attractor
    attractors: dict[int, xr.Dataset]  # by start: a stretch on the attractor itself
    convergence: dict[int, xr.DataArray]  # by start: the exponent over the time integrated
    equilibria: xr.Dataset | None  # None for forced models
    members: dict[str, int] = field(default_factory=dict)  # which one of each ensemble

    @functools.cached_property
    def _study(self) -> Study:
        return study_of(self.result)

    @property
    def _is_summary(self) -> bool:
        return self.result.sizes["species"] > words.MOST_IN_FULL

    def fate(self, start: int) -> str:
        one = self.result.isel(start=start)
        return words.fate_words(self._study, Dynamics(int(one.dynamics)), one.survives.values)

    def _about(self, start: int, alike: Sequence[int] = ()) -> list[str]:
        one = self.result.isel(start=start)
        status = Status(int(one.status)).name.lower().replace("_", " ")
        which = f" ({words.numbers(one.initial)})"
        if self._is_summary:
            which = f" (like {words.some_of(alike)})" if alike else ""
        lines = [
            f"start {start}{which}: {self.fate(start)}",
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
            shown = words.some_of(spectrum) if self._is_summary else ", ".join(spectrum)
            lines.append(f"  exponents {shown}")
        species = (words.species_in_summary if self._is_summary else words.each_species)(one)
        return lines + [f"  {line}" for line in (*species, *words.losses_and_outputs(one))]

    def _about_starts(self) -> list[str]:
        result = self.result
        if not self._is_summary:
            starts = range(min(_MOST_LISTED, result.sizes["start"]))
            return [line for start in starts for line in self._about(start)]
        alike: dict[Any, list[int]] = {}
        for start, number in enumerate(result.attractor.values):
            ending = result.status.values[start], result.survives.values[start].tobytes()
            alike.setdefault(number if number >= 0 else ending, []).append(start)
        groups = list(alike.values())
        lines = [line for first, *rest in groups[:_FEW_LISTED] for line in self._about(first, rest)]
        if others := [first for first, *_ in groups[_FEW_LISTED:]]:
            lines.append(f"other starts end in {len(others)} more ways: see `result`")
        return lines

    def _about_search(self) -> list[str]:
        lines = []
        for place in range(self.result.sizes.get("found", 0)):
            one = self.result.isel(found=place)
            if one.found_attractor >= 0:
                fate = words.fate_words(
                    self._study, Dynamics(int(one.found_dynamics)), one.found_survives.values
                )
                period = (
                    ""
                    if math.isnan(one.found_period)
                    else f"period {float(one.found_period):.7g}, "
                )
                where, means = "", ""
                if not self._is_summary:
                    where = f", at ({words.numbers(one.found_state)})"
                    means = f", means {words.numbers(one.found_mean)}"
                lines.append(f"the search{where}: {fate}")
                lines.append(f"  {period}exponent {float(one.found_lyapunov):.5g}{means}")
        return lines

    def __repr__(self) -> str:
        study = self._study
        values = [f"{name} = member {number}" for name, number in self.members.items()]
        values += [f"{name} = {v[0]:g}" for name, v in study.values(np.arange(1)).items()]
        place = words.some_of(values, _MOST_VALUES) if self._is_summary else ", ".join(values)
        outcome = Outcome(int(self.result.outcome)).name.lower()
        lines = [study.model.name + (f" at {place}" if place else ""), f"outcome: {outcome}"]
        lines += [*self._about_starts(), *self._about_search()]
        if self.equilibria is not None:
            lines.append(words.equilibria_table(self.equilibria, _FEW_LISTED + 2))
        return "\n".join(lines)


def _exponents(study: Study) -> int:
    """Each is a tangent, so a community gets few."""
    model = study.model
    is_small = not study.is_large and len(model.populations) <= MAX_POPULATIONS
    if is_small or len(model.variables) <= _FEW_VARIABLES:
        return len(model.variables)
    return max(study.settings.exponents, _FEW_EXPONENTS)


def _views(
    study: Study, verdict: xr.Dataset, samples: int, stop: StopFlag
) -> tuple[xr.Dataset, xr.Dataset, xr.DataArray]:
    """Of the study's one start, whose result is `verdict`: as `Inspection` has them."""
    time, dynamics = float(verdict.time), int(verdict.dynamics)
    if study.is_large and dynamics in (Dynamics.UNDETERMINED, Dynamics.HETEROCLINIC):
        # These are the dearest to judge again, and that would give no state to begin from.
        orbit = follow(study, time or 1.0, samples, False, stop)
        return orbit, orbit.isel(time=slice(samples // 2, None)), orbit.lyapunov
    fate = fate_of(study, stop)
    orbit = follow(study, None, samples, False, stop, fate)
    shown = float(orbit.time[-1])
    if not study.is_large:
        longer = follow(study, min(max(time, 5 * shown), 100 * shown), samples, False, stop)
    elif dynamics == Dynamics.CHAOS:
        longer = follow(study, _FEW_TIMES_LONGER * shown, samples, False, stop, fate)
    else:  # A community's exponent then needs no longer stretch than its picture.
        longer = orbit
    return orbit, follow(study, None, samples, True, stop, fate), longer.lyapunov


def inspect(
    source: Any,
    params: Mapping[str, Any] | None = None,
    *,
    at: Mapping[str, float] | None = None,
    initial: Any = None,
    extinction_threshold: Any = None,
    exponents: int | str | None = None,
    method: str | None = None,
    tolerance: float | None = None,
    max_time: float | None = None,
) -> Inspection:
    """Look at a model with these `params`, or at the cell of a result that is nearest to `at`.

    In `at`, an ensemble takes the number of a member, and a table that of a `point`. By default a
    small model has all its `exponents` measured, and a community two. The rest are as in `run`.
    """
    study, members = one_cell(
        source,
        params,
        at,
        initial=initial,
        extinction_threshold=extinction_threshold,
        exponents=exponents,
        method=method,
        tolerance=tolerance,
        max_time=max_time,
    )
    study = study.with_settings(exponents=_exponents(study)) if exponents is None else study
    result = in_memory(study, make_execution(1, shows_progress=False))
    drawn, samples = (
        (_FEW_DRAWN, _FEW_SAMPLES) if study.is_large else (_MOST_DRAWN, DEFAULT_SAMPLES)
    )
    first = np.sort(np.unique(result.attractor.values, return_index=True)[1])[:drawn].tolist()
    orbits, attractors, convergence = {}, {}, {}
    for start in first:
        single = study.with_starts(result.initial.values[start][None])
        views = functools.partial(_views, single, result.isel(start=start), samples)
        orbits[start], attractors[start], convergence[start] = interruptibly(views)
    found = None
    with contextlib.suppress(SweepError):
        found = equilibria_of(study, None if study.is_large else 32, result=result)
    return Inspection(result, orbits, attractors, convergence, found, members)
