"""The released files under a later version, which has more variables or another format."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.dataset import migration
from sweep.dataset.assemble import study_of
from sweep.schema.declaration import Dimension, FromVariables, Variable
from sweep.schema.variables import ADDED, START, declared

pytestmark = pytest.mark.filterwarnings("ignore:.*mixes blocks", "ignore:The column 'time'")

ENDS = Dimension("trial_end", lambda study: ["low", "high"])
TRIALS = [
    Variable(
        "alive",
        (START,),
        "survivors",
        FromVariables(lambda survives: survives.sum(axis=-1), ("survives",)),
    ),
    Variable(
        "span",
        (START, ENDS),
        "first and last time",
        lambda judged: judged.results.time[..., None] * [0, 1],
    ),
    Variable(
        "coarse",
        (),
        "only with refine",
        FromVariables(lambda outcome: outcome + 1, ("outcome",)),
        dtype=np.int8,
        missing=0,
        is_inherited=True,
        only_if=lambda study: study.settings.refine,
    ),
]


@pytest.fixture
def added():
    before = list(ADDED)
    ADDED.extend(TRIALS)
    yield
    ADDED[:] = before


def assert_alive_is_right(found):
    is_computed = found.status != 0
    assert is_computed.any()
    xr.testing.assert_equal(found.alive, found.survives.sum("species").where(is_computed))
    assert found.alive.long_name == "survivors"


@pytest.mark.parametrize(
    "name", ["finished", "refined", "points", "unfinished", "refined-unfinished"]
)
def test_older_files_give_what_they_can_of_a_new_variable(released, added, name):
    found = sweep.open_dataset(released / f"{name}.nc")
    assert_alive_is_right(found)
    assert found.span.isnull().all() and list(found.trial_end) == ["low", "high"]
    assert found.span.dims == (*found.outcome.dims, "start", "trial_end")
    assert ("coarse" in found) == ("refined" in name)
    if "coarse" in found:
        xr.testing.assert_equal(found.coarse, (found.outcome + 1).where(found.outcome > 0, 0))


def test_a_large_older_result_gets_them_lazily(released, added, monkeypatch):
    eager = sweep.open_dataset(released / "refined.nc")
    monkeypatch.setattr("sweep.dataset.netcdf.LAZY_BYTES", 100)
    monkeypatch.setattr("sweep.dataset.netcdf.CHUNK_CELLS", 16)
    lazy = sweep.open_dataset(released / "refined.nc")
    assert lazy.alive.chunks is not None and lazy.span.chunks is not None
    xr.testing.assert_identical(lazy.compute(), eager)


def test_a_result_that_a_user_cut_down_still_opens(released, added):
    whole = xr.load_dataset(released / "finished.nc")
    for name, part in {"a": whole[["outcome"]], "b": whole.isel(species=[0])}.items():
        part.to_netcdf(released / f"{name}.nc")
        xr.testing.assert_identical(sweep.open_dataset(released / f"{name}.nc"), part)
    whole.isel(K=0, m=0).to_netcdf(released / "cell.nc")
    assert sweep.open_dataset(released / "cell.nc").alive.item() == 1


def test_older_blocks_are_kept_beside_those_with_new_variables(released, added):
    assert sweep.status(released / "unfinished.nc").cells_done == 2
    found = sweep.run(released / "study.toml", output=released / "unfinished.nc")
    assert_alive_is_right(found)
    last = found.span.sel(trial_end="high", drop=True)
    assert last[0].isnull().all()
    xr.testing.assert_equal(last[1:], found.time[1:])
    table = pd.read_csv(sweep.export(found, released / "out.csv"))
    np.testing.assert_allclose(table.span_high, last.values.ravel())
    assert "low: first and last time" in sweep.plot(found, "span").figure.axes[1].get_ylabel()


@pytest.mark.parametrize("lost", ["mean", "attractors", "outcome", "worked"])
def test_a_block_that_lacks_an_original_variable_is_damaged(released, added, lost):
    path = released / "unfinished.nc.parts" / "block-0000000.npz"
    np.savez(path, **{name: values for name, values in np.load(path).items() if name != lost})
    assert sweep.status(released / "unfinished.nc").cells_done == 0


def test_a_corrupt_older_block_is_damaged(released, added):
    path = released / "unfinished.nc.parts" / "block-0000000.npz"
    data, mean = path.read_bytes(), np.load(path)["mean"].tobytes()
    path.write_bytes(data.replace(mean, mean[::-1]))
    assert sweep.status(released / "unfinished.nc").cells_done == 0


@pytest.mark.parametrize("output", [None, "out.nc"])
def test_a_new_name_gives_way_to_an_axis(tmp_path, added, output):
    model = sweep.Model({"x": "x*(alive - trial_end*x)"}, {"alive": 1, "trial_end": 1})
    axes = {"alive": [-1.0, 1.0], "trial_end": [1.0, 2.0, 3.0]}
    found = sweep.run(model, axes, initial=[1], output=output and tmp_path / output)
    assert list(found.alive) == [-1, 1] and list(found.alive_result[:, 0, 0]) == [0, 1]
    assert found.span.dims == ("alive", "trial_end", "start", "trial_end_result")
    table = pd.read_csv(sweep.export(found, tmp_path / "out.csv"))
    assert list(table.alive[::3]) == [-1, 1] and list(table.alive_result[::3]) == [0, 1]


def test_a_new_name_gives_way_to_a_released_column(released):
    """The released table has the columns `richness` and `output`."""
    count = FromVariables(lambda survives: survives.sum(axis=-1)[..., None], ("survives",))
    before, one = list(ADDED), Dimension("output", lambda study: ["total"])
    ADDED[:] = [Variable("richness", (START, one), "survivors", count)]
    try:
        opened = sweep.open_dataset(released / "points.nc")
        finished = sweep.run(released / "points.toml", output=released / "points-unfinished.nc")
    finally:
        ADDED[:] = before
    for found in (opened, finished):
        assert list(found.richness) == [3, 5, 8, 2] and list(found.output[:2]) == ["low", "high"]
        assert list(found.richness_result.sel(start=0, output_result="total")) == [1, 2, 2, 2]


def test_declarations_do_not_collide():
    variables = declared()
    dims = {dim for variable in variables for dim in variable.dims}
    stamps = ["key", "worked", "source", "sweep_version", "format_version"]
    names = [*(each.name for each in (*variables, *dims)), *stamps, "point"]
    assert len(set(names)) == len(names)


def doubled_steps(stored):
    return stored.assign(steps=2 * stored.steps) if "steps" in stored else stored


@pytest.fixture
def next_format(monkeypatch):
    """One in which steps count double, and the model has been given a description."""
    step = migration.Step(
        record=lambda study: study | {"model": study["model"] | {"description": "upgraded"}},
        dataset=doubled_steps,
        block=lambda arrays: arrays | {"steps": 2 * arrays["steps"]},
    )
    monkeypatch.setattr(migration, "STEPS", [*migration.STEPS, step])
    return migration.current_format()


def test_a_result_is_upgraded_once_as_it_is_read(released, next_format):
    stored = xr.load_dataset(path := released / "finished.nc")
    found = sweep.run(released / "study.toml", output=path)
    assert found.format_version == next_format and (found.steps == 2 * stored.steps).all()
    assert study_of(found).model.description == study_of(stored).model.description == "upgraded"
    for source in (found, stored):
        table = pd.read_csv(sweep.export(source, released / "out.csv", overwrite=True))
        assert list(table.steps) == list(found.steps.values.ravel())
    xr.testing.assert_identical(xr.load_dataset(path), stored)


def test_only_the_older_blocks_of_a_run_are_upgraded(released, next_format):
    stored = np.load(released / "unfinished.nc.parts" / "block-0000000.npz")["steps"]
    opened = sweep.open_dataset(released / "unfinished.nc")
    found = sweep.run(released / "study.toml", output=released / "unfinished.nc")
    for result in (opened, found):
        assert result.format_version == next_format and (result.steps[0] == 2 * stored).all()
        assert study_of(result).model.description == "upgraded"
    as_begun = sweep.run(released / "study.toml", method="rk45")
    xr.testing.assert_equal(found.steps[1:], as_begun.steps[1:])


@pytest.mark.parametrize("newer", ["finished.nc", "study.nc", "block"])
def test_a_newer_format_is_refused_and_kept(released, newer):
    number, folder = migration.current_format() + 1, released / "unfinished.nc.parts"
    output = released / ("finished.nc" if newer == "finished.nc" else "unfinished.nc")
    if newer == "block":
        path = folder / "block-0000000.npz"
        np.savez(path, **dict(np.load(path)), format_version=number)
    else:
        path = output if newer == "finished.nc" else folder / newer
        xr.load_dataset(path).assign_attrs(format_version=number).to_netcdf(path)
    before = path.read_bytes()
    for use in (sweep.open_dataset, sweep.status):
        with pytest.raises(sweep.SweepError, match=rf"format {number}, from a newer.*Upgrade\.$"):
            use(output)
    with pytest.raises(sweep.SweepError, match="from a newer"):
        sweep.run(released / "study.toml", output=output)
    assert path.read_bytes() == before
