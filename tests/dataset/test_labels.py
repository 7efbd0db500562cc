"""Room for more codes and more species."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import sweep
from sweep.analysis.inspection import EVIDENCE
from sweep.dataset import describe
from sweep.dataset.describe import DOING, Fate, outcome_table
from sweep.dataset.regions import regions_of
from sweep.kernels.codes import NO_ATTRACTOR, Dynamics
from sweep.schema.outcome import Outcome, outcome_of
from sweep.schema.variables import declared


@pytest.mark.parametrize("kind", Dynamics)
def test_every_kind_of_dynamics_has_its_outcome_and_words(kind):
    assert kind.name in Outcome.__members__, "add it to Outcome"
    assert (kind in DOING) != (kind in NO_ATTRACTOR), "add it to DOING or to NO_ATTRACTOR"
    assert kind in EVIDENCE or kind == Dynamics.NOT_COMPUTED, "add it to inspection.py"


@pytest.mark.parametrize("kind", Dynamics)
def test_no_survivors_mean_extinction_only_on_an_attractor(kind):
    [found] = outcome_of(np.array([[kind]]), np.array([[0]]), np.array([[[False]]]), True)
    assert found == (Outcome[kind.name] if kind in NO_ATTRACTOR else Outcome.EXTINCTION)


def add_member(monkeypatch, labels, name, code):
    member = int.__new__(labels, code)
    member._name_, member._value_ = name, code
    monkeypatch.setitem(labels._member_map_, name, member)
    monkeypatch.setitem(labels._value2member_map_, code, member)
    monkeypatch.setattr(labels, "_member_names_", [*labels._member_names_, name])
    return member


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize(("code", "outcome"), [(max(Dynamics) + 1, max(Outcome) + 1), (100, 127)])
def test_a_new_code_is_counted_drawn_and_exported(
    predator_prey, tmp_path, monkeypatch, code, outcome
):
    found = sweep.run(predator_prey, {"K": [0.3, 1.2, 6, 7]}, initial=[1, 1])
    bursting = add_member(monkeypatch, Dynamics, "BURSTING", code)
    add_member(monkeypatch, Outcome, "BURSTING", outcome)
    monkeypatch.setitem(describe.DOING, bursting, ("bursts", "burst"))
    found.dynamics[[0, 3]] = code
    found.outcome[:] = outcome_of(
        found.dynamics.values, found.attractor.values, found.survives.values, True
    )
    for variable in declared():
        if variable.labels and variable.name in found:
            found[variable.name].attrs = variable.attributes(None)
    found.to_netcdf(path := tmp_path / "out.nc")

    table = pd.read_csv(sweep.export(path, tmp_path / "out.csv"))
    assert list(table.outcome) == ["extinction", "coexistence", "cycle", "bursting"]
    assert list(table.dynamics) == ["bursting", "equilibrium", "cycle", "bursting"]
    assert "bursting        25.00%" in outcome_table(found)
    ax = sweep.plot(path)
    assert {"P dies, N bursts", "all persist and burst"} < set(legend_of(ax))
    assert len({patch.get_facecolor() for patch in ax.get_legend().legend_handles}) == 4
    assert legend_of(sweep.plot(path, "dynamics")) == ["equilibrium", "cycle", "bursting"]

    monkeypatch.undo()  # An older version, given that file.
    assert "bursting        25.00%" in outcome_table(sweep.open_dataset(path))
    with pytest.raises(sweep.SweepError, match="from a newer foodweb-sweep"):
        sweep.plot(path)


@given(st.sampled_from([1, 3, 8, 56, 57, 64, 65, 256]), st.integers(1, 4), st.integers(0, 1000))
def test_regions_are_those_found_cell_by_cell(species, starts, seed):
    random, cells = np.random.default_rng(seed), 40
    # Sets of survivors that differ in one species, at either end or anywhere.
    sets = np.tile(random.random(species) < 0.5, (4, 1))
    sets[[1, 2, 3], [0, -1, random.integers(species)]] ^= True
    kinds = random.choice([Dynamics.EQUILIBRIUM, Dynamics.CHAOS], (cells, starts))
    survivors = sets[random.integers(4, size=(cells, starts))]
    attractor = np.minimum(np.arange(starts), random.integers(starts, size=(cells, 1)))
    rows = np.arange(cells)[:, None]
    dynamics, survives = kinds[rows, attractor].astype(np.int8), survivors[rows, attractor]
    is_lost = random.random((cells, starts)) < 0.1
    dynamics[is_lost], survives[is_lost], attractor[is_lost] = Dynamics.UNDETERMINED, False, -1
    outcome = outcome_of(dynamics, attractor, survives, True)
    arrays = {
        "outcome": outcome,
        "attractor": attractor,
        "dynamics": dynamics,
        "survives": survives,
    }
    dims = ("point", "start", "species")
    numbers, regions = regions_of(xr.Dataset({k: (dims[: v.ndim], v) for k, v in arrays.items()}))

    for cell in range(cells):
        fates = {
            number: Fate(Dynamics(kind), tuple(np.flatnonzero(~alive)))
            for number, kind, alive in zip(
                attractor[cell], dynamics[cell], survives[cell], strict=True
            )
            if number >= 0
        }
        is_undetermined = outcome[cell] == Outcome.UNDETERMINED
        expected = [Fate(Dynamics.UNDETERMINED)] if is_undetermined else sorted(fates.values())
        assert list(regions[numbers[cell]]) == expected
    assert set(numbers) == set(range(len(regions)))
