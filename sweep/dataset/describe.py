"""Labels in words: who survives and how, for legends and summaries."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.dataset.assemble import study_of
from sweep.dataset.variables import Outcome
from sweep.kernels.codes import Dynamics, Status
from sweep.models.model import Model

# What one survivor does, and what several do.
_DOING = {
    Dynamics.EQUILIBRIUM: ("settles", "settle"),
    Dynamics.CYCLE: ("cycles", "cycle"),
    Dynamics.CHAOS: ("is chaotic", "are chaotic"),
    Dynamics.QUASIPERIODIC: ("is quasiperiodic", "are quasiperiodic"),
    Dynamics.HETEROCLINIC: ("follows a heteroclinic cycle", "follow a heteroclinic cycle"),
}
_MOST_NAMED = 5
_DYNAMICS_BITS = 3


@dataclass(frozen=True, order=True)
class Fate:
    """What one start comes to."""

    dynamics: Dynamics
    dead: tuple[int, ...] = ()

    def words(self, model: Model) -> str:
        if self.dynamics not in _DOING or not model.populations:
            return self.dynamics.name.lower().replace("_", " ")
        names = [model.display_names.get(name, name) for name in model.variables]
        dead = [names[i] for i in self.dead]
        alive = [name for i, name in enumerate(names) if i not in self.dead]
        doing = _DOING[self.dynamics][len(alive) > 1]
        if not alive:
            return "all die" if len(dead) > 1 else f"{dead[0]} dies"
        if not dead:
            return f"all persist and {doing}" if len(alive) > 1 else f"{alive[0]} {doing}"
        others = _listed(alive) if len(alive) <= _MOST_NAMED else "the others"
        return f"{_listed(dead)} {'die' if len(dead) > 1 else 'dies'}, {others} {doing}"


def _listed(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


Region = tuple[Fate, ...]  # one for each attractor of a cell


def region_words(region: Region, model: Model) -> str:
    counted = Counter(region).items()
    parts = [fate.words(model) + (f" ({n} attractors)" if n > 1 else "") for fate, n in counted]
    return parts[0] if len(parts) == 1 else "either " + ";\nor ".join(parts)


def _fate(code: int, variables: int) -> Fate:
    dynamics = Dynamics(code % 2**_DYNAMICS_BITS)
    dead = tuple(i for i in range(variables) if code >> _DYNAMICS_BITS + i & 1)
    return Fate(dynamics, dead if dynamics in _DOING else ())


def regions_of(dataset: xr.Dataset) -> tuple[NDArray[np.intp], list[Region]]:
    """The different regions, and for each cell the number of its own."""
    cell_dims, variables = dataset.outcome.dims, dataset.sizes["species"]

    def by_cell(name: str, *dims: str) -> NDArray[Any]:
        values = dataset[name].transpose(*cell_dims, *dims).values
        return values.reshape(-1, *(dataset.sizes[dim] for dim in dims))

    outcome, attractor = by_cell("outcome"), by_cell("attractor", "start")
    codes, survives = (
        by_cell("dynamics", "start").astype(np.int64),
        by_cell("survives", "start", "species"),
    )
    for i in range(variables):
        codes |= (~survives[:, :, i]).astype(np.int64) << _DYNAMICS_BITS + i
    keys = np.where(outcome == Outcome.UNDETERMINED, Dynamics.UNDETERMINED, codes[:, 0])

    several = np.flatnonzero(outcome == Outcome.MULTISTABLE)
    each = np.zeros((several.size, int(attractor.max(initial=0)) + 2), np.int64)
    each[np.arange(several.size)[:, None], attractor[several]] = codes[several]
    # The last column took the starts that have no attractor.
    mixes, mix_of = np.unique(np.sort(each[:, :-1]), axis=0, return_inverse=True)
    keys[several] = -1 - mix_of.ravel()

    distinct, numbers = np.unique(keys, return_inverse=True)
    groups = [[key] if key >= 0 else [code for code in mixes[-1 - key] if code] for key in distinct]
    regions = [tuple(sorted(_fate(int(code), variables) for code in group)) for group in groups]
    return numbers.reshape(dataset.outcome.shape), regions


def _counts(labels: xr.DataArray, size: int) -> NDArray[np.intp]:
    parts = [labels.values] if labels.chunks is None else labels.data.blocks.ravel()
    return np.sum([np.bincount(np.asarray(part).ravel(), minlength=size) for part in parts], axis=0)


def outcome_table(dataset: xr.Dataset) -> str:
    counts, total = _counts(dataset.outcome, len(Outcome)), dataset.outcome.size
    lines = [
        f"  {Outcome(code).name.lower():<14}{counts[code] / total:>8.2%}{counts[code]:>14,}"
        for code in np.argsort(-counts, kind="stable")
        if counts[code]
    ]
    if counts[Outcome.UNDETERMINED]:
        ends = _counts(dataset.status, len(Status))
        troubles = [s for s in Status if s not in (Status.NOT_COMPUTED, Status.SETTLED) and ends[s]]
        listed = ", ".join(f"{ends[s]:,} {s.name.lower().replace('_', ' ')}" for s in troubles)
        lines.append(f"  Starts that did not settle: {listed}.")
    return "\n".join(lines)


def summary(dataset: xr.Dataset) -> str:
    study = study_of(dataset)
    lines = [repr(study.model)]
    for name, values in study.grid.swept.items():
        lines.append(
            f"swept: {name}, {values.size:,} values from {values.min():g} to {values.max():g}"
        )
    lines += [f"set: {name} = {value}" for name, value in study.params.items()]
    settings = ", ".join(f"{k} = {v}" for k, v in vars(study.settings).items() if v is not None)
    lines += [f"starts: {len(study.starts.states)}", f"settings: {settings}"]
    lines.append(
        f"{dataset.outcome.size:,} cells, by foodweb-sweep {dataset.attrs.get('sweep_version')}:"
    )
    return "\n".join([*lines, outcome_table(dataset)])
