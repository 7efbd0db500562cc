"""Starts and equilibria in words: in full for a few variables, and in summary for a community."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.equilibria import stability_words
from sweep.analysis.roots import NEUTRAL
from sweep.dataset.describe import DOING, Fate
from sweep.kernels.codes import NO_ATTRACTOR, Dynamics
from sweep.kernels.limits import NARROW_VARIABLES
from sweep.space.space import has_populations
from sweep.study.study import Study

MOST_IN_FULL = 12  # variables
_MOST_NAMED, _MOST_OUTPUTS = 4, 12


def numbers(values: Any) -> str:
    return ", ".join(f"{value:.6g}" for value in np.ravel(values))


def some_of(items: Sequence[Any], most: int = _MOST_NAMED) -> str:
    rest = f" and {len(items) - most} more" if len(items) > most + 1 else ""
    return ", ".join(map(str, items[:most] if rest else items)) + rest


def _ranked(names: Any, values: Any, chosen: Any, form: str, sign: int = -1) -> str:
    """The largest first, or with a `sign` of 1 the smallest."""
    order = [i for i in np.argsort(sign * values, kind="stable") if chosen[i]]
    return some_of([form.format(names[i], values[i]) for i in order])


def _extent(names: Any, values: Any, chosen: Any) -> str:
    names, values = names[chosen], values[chosen]
    low, high = values.argmin(), values.argmax()
    return (
        f"from {values[low]:.4g} ({names[low]}) to {values[high]:.4g} ({names[high]}), "
        f"median {np.median(values):.4g}"
    )


def fate_words(study: Study, dynamics: Dynamics, survives: Any) -> str:
    model, leaders = study.model, np.array(study.leaders)
    is_clear = dynamics == Dynamics.UNDETERMINED and survives.any() and has_populations(model)
    is_few = len(model.variables) <= MOST_IN_FULL
    if not is_clear and (is_few or dynamics in NO_ATTRACTOR or not has_populations(model)):
        return Fate.of(dynamics, survives).words(model)
    living, total = (len({*each} - {-1}) for each in (leaders[survives], leaders))
    count = f"all {total} species" if living == total else f"{living} of {total} species"
    if is_clear:
        named = ", ".join(np.array(model.variables)[survives & (leaders >= 0)])
        return f"undetermined, but the survivors are clear: {named if is_few else count}"
    if not living:
        return "all die"
    return f"{count} {'persist' if living > 1 else 'persists'} and {DOING[dynamics][living > 1]}"


def each_species(one: xr.Dataset) -> Iterator[str]:
    """`one` is a start of a result."""
    for name in one.species.values[one["mean"].notnull().values]:
        of = one.sel(species=name)
        is_deep = of.minimum == 0 and math.isfinite(of.log10_min)
        low = f"10^{float(of.log10_min):.1f}" if is_deep else f"{float(of.minimum):.6g}"
        extent = f"mean {float(of['mean']):.6g}, from {low} to {float(of.maximum):.6g}"
        dying = f"growth rate {float(of.growth_rate):.5g}"
        yield f"{name}: {dying if of.log10_max == -math.inf else extent}"


def species_in_summary(one: xr.Dataset) -> Iterator[str]:
    names, mean, growth = one.species.values, one["mean"].values, one.growth_rate.values
    is_dead = one.log10_max.values == -math.inf
    if "richness" in one and not math.isnan(one.richness):
        yield f"richness {int(one.richness)}"
    if (is_there := ~is_dead & np.isfinite(mean)).any():
        yield f"means {_extent(names, mean, is_there)}"
    lowest = np.where(is_there, np.nan_to_num(one.log10_min.values, nan=math.inf), math.inf)
    if one.dynamics != Dynamics.EQUILIBRIUM and lowest.min() < math.inf:
        yield f"deepest dip 10^{lowest.min():.1f} ({names[lowest.argmin()]})"
    if (has_rate := is_dead & ~np.isnan(growth)).any():
        yield f"growth rates of the lost: {_ranked(names, growth, has_rate, '{} {:+.4g}')}"


def losses_and_outputs(one: xr.Dataset) -> Iterator[str]:
    if "extinction_time" in one:
        names, times = one.species.values, one.extinction_time.values
        is_lost = ~np.isnan(times)
        listed = _ranked(names, times, is_lost, "{} at t = {:.6g}", 1) or "none"
        if is_lost.sum() > _MOST_NAMED + 1 and np.nanmax(times) > 0:
            listed += f"; the last, {names[np.nanargmax(times)]}, at t = {np.nanmax(times):.6g}"
        yield f"below the extinction threshold: {listed}"
    if "output_mean" not in one:
        return
    dim, statistics = one.output_mean.dims[0], ("mean", "std", "min", "max")
    columns = [one[f"output_{name}"].values[:_MOST_OUTPUTS] for name in statistics]
    for name, mean, std, low, high in zip(one[dim].values, *columns, strict=False):
        if not math.isnan(mean):
            spread = f", standard deviation {std:.4g}, from {low:.6g} to {high:.6g}"
            yield f"output {name}: " + (f"mean {mean:.6g}{spread}" if std else f"{mean:.6g}")


def _spectrum(one: xr.Dataset) -> list[str]:
    pairs = zip(one.eigenvalue_real.values, one.eigenvalue_imag.values, strict=True)
    return [
        f"{a:.5g}" + (f" +- {b:.5g}i" if b else "")
        for a, b in pairs
        if not (b < 0 or math.isnan(a))
    ]


def _stability(one: xr.Dataset) -> str:
    word = str(stability_words(one))
    if not one.get("reached", False):
        return word
    # A start rests on one that is not stable if it lacks the invaders, or on a line of equilibria.
    if (one.invasion_rate > 0).any():
        return "open to invasion, reached"
    is_neutral = abs(one.eigenvalue_real[0]) <= NEUTRAL * abs(one.eigenvalue_real).max()
    return f"{'neutral' if word == 'unstable' and is_neutral else word}, reached"


def _in_full(one: xr.Dataset) -> Iterator[str]:
    rates = one.invasion_rate.dropna("species")
    pairs = zip(rates.species.values, rates.values, strict=True)
    invading = ", ".join(f"{name} {rate:+.5g}" for name, rate in pairs)
    yield f"  ({numbers(one.state)})  {_stability(one)}"
    yield f"      eigenvalues {', '.join(_spectrum(one))}" + (
        f"; invasion rates {invading}" if invading else ""
    )


def _in_summary(one: xr.Dataset) -> Iterator[str]:
    names, state, rates = one.species.values, one.state.values, one.invasion_rate.values
    is_absent = ~np.isnan(rates)
    yield f"  {(~is_absent).sum()} of {names.size} present  {_stability(one)}"
    if (is_there := ~is_absent & np.isfinite(state)).any():
        yield f"      {_extent(names, state, is_there)}"
    yield f"      eigenvalues {', '.join(_spectrum(one)[:3])}, ..."
    if is_absent.any():
        listed = _ranked(names, rates, is_absent, "{} {:+.4g}")
        yield f"      {(rates > 0).sum() or 'none'} can invade: rates {listed}"


def equilibria_table(found: xr.Dataset, most: int | None = None) -> str:
    """Of one cell, with a heading. Beyond `most`, a summary leaves out the least stable."""
    is_complete, names = found.attrs["complete"], found.species.values
    is_short = names.size > (NARROW_VARIABLES if is_complete else MOST_IN_FULL)
    lines = ["equilibria:" if is_short else f"equilibria ({', '.join(names)}):"]
    listed = every = np.flatnonzero(found.exists.values)
    if is_short and most and every.size > most:
        listed = np.sort(every[np.argsort(found.eigenvalue_real.values[every, 0])[:most]])
    for index in listed:
        lines += (_in_summary if is_short else _in_full)(found.isel(equilibrium=index))
    if not every.size:
        lines.append("  none found")
    if listed.size < every.size:
        lines.append(f"  and {every.size - listed.size} more")
    return "\n".join(lines + ([] if is_complete else textwrap.wrap(found.attrs["comment"], 96)))
