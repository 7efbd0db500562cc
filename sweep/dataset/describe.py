"""Labels in words: who survives and how, for legends and summaries."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from sweep.dataset.assemble import study_of
from sweep.dataset.labels import counted
from sweep.dataset.provenance import versions_in
from sweep.kernels.codes import NO_ATTRACTOR, Dynamics
from sweep.models.model import Model
from sweep.space.space import general_space, has_populations

if TYPE_CHECKING:
    import xarray as xr

# What one survivor does, and what several do.
DOING = {
    Dynamics.EQUILIBRIUM: ("settles", "settle"),
    Dynamics.CYCLE: ("cycles", "cycle"),
    Dynamics.CHAOS: ("is chaotic", "are chaotic"),
    Dynamics.QUASIPERIODIC: ("is quasiperiodic", "are quasiperiodic"),
    Dynamics.HETEROCLINIC: ("follows a heteroclinic cycle", "follow a heteroclinic cycle"),
}
_MOST_NAMED = 5


@dataclass(frozen=True, order=True)
class Fate:
    """What one start comes to."""

    dynamics: Dynamics
    dead: tuple[int, ...] = ()

    @classmethod
    def of(cls, dynamics: Dynamics, survives: NDArray[np.bool_]) -> Fate:
        dead = [] if dynamics in NO_ATTRACTOR else np.flatnonzero(~survives).tolist()
        return cls(dynamics, tuple(dead))

    def words(self, model: Model, knows_groups: bool = True) -> str:
        """The first release did not know groups, and called their members survivors."""
        space = general_space(model)
        can_die = has_populations(model) if knows_groups else model.populations
        if self.dynamics in NO_ATTRACTOR or not (can_die or self.dead):
            return self.dynamics.name.lower().replace("_", " ")
        living = [
            i
            for i in range(len(model.variables))
            if i not in self.dead and not space.passive >> i & 1
        ]
        dead, alive = _names(model, self.dead), _names(model, living)
        doing = DOING[self.dynamics][len(alive) > 1]
        if not alive:
            return "all die" if len(dead) > 1 else f"{dead[0]} dies"
        if not dead:
            return f"all persist and {doing}" if len(alive) > 1 else f"{alive[0]} {doing}"
        others = _listed(alive) if len(alive) <= _MOST_NAMED else "the others"
        return f"{_listed(dead)} {'die' if len(dead) > 1 else 'dies'}, {others} {doing}"


def _names(model: Model, members: Sequence[int]) -> list[str]:
    """A species that is there whole stands for its variables."""
    chosen = [model.variables[i] for i in members]
    shown = {name: model.display_names.get(name, name) for name in chosen}
    for species, group in (model.species or {}).items():
        if set(group) <= set(chosen):
            shown |= dict.fromkeys(group, f"the {species}")
    return list(dict.fromkeys(shown.values()))


def _listed(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


Region = tuple[Fate, ...]  # one for each attractor of a cell


def region_words(region: Region, model: Model, knows_groups: bool = True) -> str:
    fates = Counter(region).items()
    parts = [
        fate.words(model, knows_groups) + (f" ({n} attractors)" if n > 1 else "")
        for fate, n in fates
    ]
    return parts[0] if len(parts) == 1 else "either " + ";\nor ".join(parts)


def table_of_counts(counts_of: Callable[[str], dict[str, int]]) -> str:
    """`counts_of` takes the name of a variable."""
    counts = counts_of("outcome")
    total = sum(counts.values())
    lines = [
        f"  {word:<14}{counts[word] / total:>8.2%}{counts[word]:>14,}"
        for word in sorted(counts, key=lambda word: -counts[word])
    ]
    if "undetermined" in counts:
        listed = ", ".join(
            f"{count:,} {word.replace('_', ' ')}"
            for word, count in counts_of("status").items()
            if word not in ("not_computed", "settled")
        )
        lines.append(f"  Starts that did not settle: {listed}.")
    return "\n".join(lines)


def outcome_table(dataset: xr.Dataset) -> str:
    return table_of_counts(lambda name: counted(dataset[name]))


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
        f"{dataset.outcome.size:,} cells, by foodweb-sweep {_listed(versions_in(dataset.attrs))}:"
    )
    return "\n".join([*lines, outcome_table(dataset)])
