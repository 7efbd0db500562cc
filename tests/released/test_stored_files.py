"""What release 0.1.0 stored opens whole, and what it began is finished."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.colors import to_hex

import sweep
from sweep.running.parts import Parts

pytestmark = pytest.mark.filterwarnings("ignore:The column 'time' is stored as")

FINISHED = {
    "finished": "study.toml",
    "refined": "refined.toml",
    "points": "points.toml",
    "multistable": "multistable.toml",
}
UNFINISHED = {
    "unfinished": "study.toml",
    "refined-unfinished": "refined-unfinished.toml",
    "points-unfinished": "points.toml",
}
LABELS = ("outcome", "attractors", "attractor", "dynamics", "survives")


def assert_holds_the_stored_block(result, folder):
    [path] = folder.glob("block-*.npz")
    with np.load(path) as archive:
        block = {name: archive[name] for name in archive if name not in ("key", "worked")}
    first = int(path.stem[6:]) * int(xr.load_dataset(folder / "study.nc").block_size)
    count = len(block["outcome"])
    source, filled = block.pop("source", np.arange(count)), block.pop("filled", None)

    def cells(name):
        values = result[name].values
        return values.reshape(-1, *values.shape[result.outcome.ndim :])[first:][: source.size]

    assert len(block) == 20
    for name, values in block.items():
        kept = slice(None) if filled is None or name in LABELS else ~filled
        np.testing.assert_array_equal(cells(name)[kept], values[source][kept], name)
    if filled is not None:
        np.testing.assert_array_equal(cells("filled"), filled)
    return source.size


@pytest.mark.parametrize("name", FINISHED)
def test_a_result_opens_with_all_that_it_stored(released, name):
    path = released / f"{name}.nc"
    stored, found = xr.load_dataset(path), sweep.open_dataset(path)
    for variable in stored.variables:
        assert found[variable].variable.identical(stored[variable].variable), variable
        assert found[variable].dtype == stored[variable].dtype
    assert found.sweep_version == "0.1.0" and sweep.status(path).is_merged


@pytest.mark.parametrize(("name", "study"), FINISHED.items())
def test_the_command_that_made_a_result_leaves_it_alone(released, name, study):
    before = (path := released / f"{name}.nc").read_bytes()
    assert sweep.run(released / study, output=path).sweep_version == "0.1.0"
    assert path.read_bytes() == before


@pytest.mark.parametrize("name", FINISHED)
def test_a_result_runs_again(released, name):
    stored = xr.load_dataset(released / f"{name}.nc")
    xr.testing.assert_equal(sweep.run(released / f"{name}.nc").outcome, stored.outcome)


@pytest.mark.parametrize("name", UNFINISHED)
def test_an_unfinished_run_opens_with_all_that_it_stored(released, name):
    found = sweep.open_dataset(released / f"{name}.nc")
    done = assert_holds_the_stored_block(found, released / f"{name}.nc.parts")
    assert (found.outcome != 0).sum() == done == sweep.status(released / f"{name}.nc").cells_done
    assert found.sweep_version == found.sweep_versions == "0.1.0"


@pytest.mark.parametrize(("name", "study"), UNFINISHED.items())
def test_an_unfinished_run_is_finished_without_redoing_a_block(released, monkeypatch, name, study):
    output, store, computed = released / f"{name}.nc", Parts.store, []
    missing = sweep.status(output).missing_blocks

    def recording(parts, block, *more):
        computed.append(block)
        store(parts, block, *more)

    monkeypatch.setattr(Parts, "store", recording)
    with pytest.warns(sweep.SweepWarning, match="mixes blocks"):
        found = sweep.run(released / study, output=output)
    assert sorted(computed) == list(missing)
    original = Path(__file__).parents[1] / "data" / "format-1" / f"{name}.nc.parts"
    assert_holds_the_stored_block(found, original)
    xr.testing.assert_equal(found.outcome, sweep.run(released / study).outcome)


@pytest.mark.parametrize("name", [*FINISHED, *UNFINISHED])
def test_legends_and_colours_are_as_released(released, name):
    legend = sweep.plot(released / f"{name}.nc").get_legend()
    entries = zip(legend.get_texts(), legend.legend_handles, strict=True)
    shown = [[text.get_text(), to_hex(patch.get_facecolor())] for text, patch in entries]
    assert shown == json.loads((released / "legends.json").read_text())[name]


@pytest.mark.parametrize("name", ["finished", "refined", "multistable", "points-unfinished"])
def test_every_cell_is_exported(released, words, name):
    found = sweep.open_dataset(released / f"{name}.nc")
    table = pd.read_csv(sweep.export(released / f"{name}.nc", released / "out.csv"))
    assert list(table.dynamics) == words(found.dynamics)


def test_the_export_of_a_table_is_as_released(released):
    path = sweep.export(released / "points.nc", released / "out.csv")
    now, then = (pd.read_csv(p, dtype=str) for p in (path, released / "points-exported.csv"))
    pd.testing.assert_frame_equal(now[[name for name in now if name in then]], then)


def test_a_pickled_model_loads(released):
    model = pickle.loads((released / "model.pickle").read_bytes())
    assert model.parameters["K"] == 4 and model.display_names["N"] == "prey"
    assert pickle.loads(pickle.dumps(model)) == model
