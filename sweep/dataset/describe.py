"""Labels in words: who survives and how, for legends and summaries."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sweep.dataset.assemble import study_of
from sweep.dataset.labels import counted
from sweep.dataset.provenance import versions_in
from sweep.dataset.variables import name_in
from sweep.errors import SweepError
from sweep.kernels.codes import NO_ATTRACTOR, Dynamics
from sweep.models.indexed.arrays import shape_in_words
from sweep.models.model import Model
from sweep.schema.outcome import Outcome
from sweep.schema.variables import declared
from sweep.space.space import general_space, has_populations, leaders_of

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
_MOST_DEAD_NAMED = 3  # in a community
_MOST_FATES = 2  # in the words for one region of a community


@functools.lru_cache(maxsize=32)
def species_count(model: Model) -> int:
    return len({*leaders_of(model, general_space(model))} - {-1})


def is_community(model: Model) -> bool:
    """Whether it has so many species that can die that they are counted, and not named."""
    return species_count(model) > _MOST_NAMED and has_populations(model)


def are_averaged(labels: xr.DataArray) -> bool:
    """Codes are whole, and flags true or false, until a mean or a mask has been over them."""
    return labels.dtype.kind == "f"


def check_labels(*labels: xr.DataArray) -> None:
    if any(map(are_averaged, labels)):
        raise SweepError(
            "This result has been averaged or masked, so its labels are no longer labels. "
            "Use the whole result or a slice of it, or a quantity such as richness."
        )


def unsliced(dataset: xr.Dataset) -> xr.Dataset:
    """With `start` and `species` as dimensions again, where a slice has left one of them."""
    for dim in ("start", "species"):
        if dim in dataset.coords and dim not in dataset.dims:
            had_it = [v.name for v in declared() if dim in (d.name for d in v.dims)]
            if arrays := {
                name: dataset[name].expand_dims(dim, axis=-1).variable
                for name in had_it
                if name in dataset.data_vars
            }:
                label = [dataset[dim].item()]
                dataset = dataset.drop_vars(dim).assign(arrays).assign_coords({dim: label})
    return dataset


def knows_survivors(dataset: xr.Dataset) -> xr.DataArray:
    """By cell and start. Where it is false, so is `survives`, though nobody need have died."""
    if "richness" in dataset.data_vars:  # It still knows after a slice has dropped species.
        return dataset.richness.notnull()
    if "dynamics" not in dataset:
        return dataset.survives.any("species") | (dataset.outcome == Outcome.EXTINCTION)
    return ~dataset.dynamics.isin(NO_ATTRACTOR) | dataset.survives.any("species")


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
        if len(dead) > _MOST_DEAD_NAMED and is_community(model):
            return f"{len(dead)} of {len(dead) + len(alive)} die, {others} {doing}"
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
    if len(fates) > 1 and is_community(model):
        # Attractors whose dead are only counted can have the same words.
        words = {fate.words(model, knows_groups) for fate in region}
        if len(words) < len(fates) or len(fates) > _MOST_FATES:
            return f"{len(region)} attractors"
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
    if "undetermined" in counts and (statuses := counts_of("status")):
        listed = ", ".join(
            f"{count:,} {word.replace('_', ' ')}"
            for word, count in statuses.items()
            if word not in ("not_computed", "settled")
        )
        lines.append(f"  Starts that did not settle: {listed}.")
    return "\n".join(lines)


def outcome_table(dataset: xr.Dataset) -> str:
    return table_of_counts(lambda name: counted(dataset[name]) if name in dataset else {})


def _value_words(value: Any) -> str:
    if isinstance(value, tuple) and all(isinstance(word, str) for word in value):
        return " ".join(value)
    return shape_in_words(np.shape(value)) if np.size(value) > _MOST_NAMED else str(value)


def _richness_words(richness: xr.DataArray, model: Model) -> str:
    known = int(richness.count())
    if not known:
        return "  Richness is not known for any start."
    low, high, mean = (float(f()) for f in (richness.min, richness.max, richness.mean))
    unknown = f"; not known for {richness.size - known:,} starts" * (known < richness.size)
    return (
        f"  Richness, of {species_count(model)}: {low:.4g} to {high:.4g}, mean {mean:.4g}{unknown}."
    )


def summary(dataset: xr.Dataset) -> str:
    study = study_of(dataset)
    lines = [repr(study.model)]
    for name, values in study.grid.swept.items():
        if stack := study.grid.stacks.get(name):
            shape = shape_in_words(stack.arrays.shape[1:])
            lines.append(f"ensemble: {name}, {stack.count:,} members, each {shape}")
            continue
        lines.append(
            f"swept: {name}, {values.size:,} values from {values.min():g} to {values.max():g}"
        )
    lines += [f"set: {name} = {_value_words(value)}" for name, value in study.params.items()]
    settings = ", ".join(
        f"{k} = {_value_words(v)}" for k, v in vars(study.settings).items() if v is not None
    )
    lines += [f"starts: {len(study.starts.states)}", f"settings: {settings}"]
    lines.append(
        f"{dataset.outcome.size:,} cells, by foodweb-sweep {_listed(versions_in(dataset.attrs))}:"
    )
    is_mean = any(are_averaged(dataset[n]) for n in ("outcome", "status") if n in dataset)
    lines.append("  Averaged or masked, so without labels." if is_mean else outcome_table(dataset))
    if (richness := name_in(study, "richness")) in dataset and is_community(study.model):
        lines.append(_richness_words(dataset[richness], study.model))
    return "\n".join(lines)
