"""Stacks of arrays as axes, single entries, and points crossed with axes."""

import pickle

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.running.blocks import task_for
from sweep.study.study import make_study

GLV = "lotka_volterra"


def stack(species, count=5):
    return sweep.webs.interactions(species, 1, 0.2, count=count)


def interior(matrix, capacity=1.0):
    return np.linalg.solve(np.eye(len(matrix)) + matrix, capacity + np.zeros(len(matrix)))


@pytest.mark.parametrize("species", [3, 12])
def test_an_ensemble_is_crossed_with_points_and_entries(species):
    matrices, points = stack(species, 3), {"K": [1.0, 2.0], "site": ["north", "south"]}
    found = sweep.run(GLV, {"A[1, 2]": [0, 0.1], "A": matrices}, points=points, initial=1)
    assert found.outcome.dims == ("point", "A[1, 2]", "A")
    assert found.A.values.tolist() == [0, 1, 2] and found.site.dims == ("point",)
    for point, entry, member in np.ndindex(found.outcome.shape):
        matrix = matrices[member].copy()
        matrix[0, 1] = 0.1 * entry
        expected = interior(matrix, points["K"][point])
        np.testing.assert_allclose(found["mean"][point, entry, member, 0], expected, 1e-8)
        assert found.output_mean[point, entry, member].item() == pytest.approx(expected.sum())


def test_arrays_in_the_columns_of_points_go_together():
    matrices, capacities = stack(12, 2), np.linspace(1, 1.2, 24).reshape(2, 12)
    found = sweep.run(GLV, points={"A": matrices, "K": capacities}, initial=1)
    for point in range(2):
        expected = interior(matrices[point], capacities[point])
        np.testing.assert_allclose(found["mean"][point, 0], expected, 1e-8)


def test_an_entry_of_a_parameter_that_is_one_number():
    [matrix] = stack(12, 1)
    found = sweep.run(GLV, {"K[3]": [1.1]}, {"A": matrix}, initial=1)
    expected = interior(matrix, 1 + 0.1 * (np.arange(12) == 2))
    np.testing.assert_allclose(found["mean"].squeeze(), expected, 1e-8)


def test_results_do_not_depend_on_blocks_or_workers():
    webs = sweep.webs.niche(12, 0.15, count=6)
    one, other = (
        sweep.run("bioenergetic", {"web": webs, "h": [1.5, 2]}, initial=1, **how)
        for how in ({"workers": 1}, {"workers": 2, "block_size": 1})
    )
    assert one.identical(other)


def test_a_worker_gets_only_the_members_that_it_needs():
    study = make_study(GLV, axes={"mu": [0, 1], "A": stack(30, 200)}, initial=1)
    task = pickle.loads(sent := pickle.dumps(task_for(study, range(198, 203))))
    assert task.study.grid.stacks["A"].numbers.tolist() == [0, 1, 2, 198, 199]
    assert len(sent) < 12 * 30 * 30 * 8
    expected = interior(stack(30, 200)[198])
    np.testing.assert_allclose(task()[0]["mean"][0, 0], expected, 1e-8)


def test_a_stored_ensemble_runs_again_and_knows_another(tmp_path):
    path = tmp_path / "a.nc"
    first = sweep.run(GLV, {"A": stack(12)}, points={"mu": [0, 1]}, initial=1, output=path)
    np.testing.assert_array_equal(first.A_members, stack(12))
    assert sweep.run(path)["mean"].equals(first["mean"])
    with pytest.raises(sweep.SweepError, match=r"axes.A has other values"):
        sweep.run(GLV, {"A": 2 * stack(12)}, points={"mu": [0, 1]}, initial=1, output=path)
    with pytest.raises(sweep.SweepError, match=r"lacks member 1 "):
        sweep.run(first.isel(A=0))


def test_files_and_shards_from_the_command_line(cli, tmp_path):
    np.save(tmp_path / "stack.npy", stack(12))
    (tmp_path / "K.csv").write_text("2\n" * 12)
    given = ("run", GLV, "--axis", "A=stack.npy", "--set", "K=K.csv", "--starts", 1, "-o", "a.nc")
    for shard in ("0/2", "1/2"):
        cli(*given, "--extinction-threshold", "1e-9", "--shard", shard)
    cli("merge", "a.nc")
    found = sweep.open_dataset(tmp_path / "a.nc")
    np.testing.assert_allclose(found["mean"][4, 0], interior(stack(12)[4], 2), 1e-8)


def test_labelled_tables_name_the_species_and_are_put_in_one_order():
    names = ["grass", "sea hare", "lynx"]
    matrix = pd.DataFrame(stack(3, 1)[0], names, names)
    capacity = pd.Series([1.0, 1.1, 1.2], names)
    found = sweep.run(GLV, {"A[lynx,grass]": [0.0]}, {"A": matrix, "K": capacity[::-1]})
    matrix.loc["lynx", "grass"] = 0
    assert found.species.values.tolist() == names
    np.testing.assert_allclose(found["mean"][0, 0], interior(matrix.values, capacity.values), 1e-8)


def test_a_labelled_start_is_read_by_name_and_rows_give_the_order():
    matrix = pd.DataFrame([[2, 0], [0, 2]], ["a", "b"], ["b", "a"])
    found = sweep.run(GLV, params={"A": matrix}, initial=pd.Series({"b": 0.9, "a": 0.1})).squeeze()
    assert found.species.values.tolist() == ["a", "b"]
    assert found.survives.values.tolist() == [False, True]


def with_nan():
    matrices = stack(4)
    matrices[2, 1, 3] = np.nan
    return matrices


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"axes": {"A": with_nan()}}, "nan in member 3, row 2, column 4"),
        ({"axes": {"A": stack(4)[0]}}, "4 x 4 matrix. Give a stack of matrices"),
        ({"axes": {"A": [0.1, 0.2]}}, r"one entry is A\[1,1\]"),
        ({"axes": {"A": [np.eye(3), np.eye(4)]}}, "arrays of one size"),
        ({"params": {"A": np.ones((3, 4))}}, "sizes agree"),
        ({"params": {"A": stack(4)}}, "a stack of them is swept"),
        ({"params": {"A": np.ones(3)}}, "A takes one index"),
        ({"params": {"K": [1, 2]}}, "2 entries of K"),
        ({"params": {"A": np.zeros((257, 257))}}, "257 variables.*limit is 256"),
        ({"params": {"A": [[0, 1], [1]]}}, "different lengths"),
        ({"params": {"A": "2*mu"}}, "cannot be tied"),
        ({"params": {"mu": [1, 2]}}, "one number"),
        ({"axes": {"A[0,1]": [1]}}, "Count from 1 to 3"),
        ({"axes": {"A[1]": [1]}}, r"like A\[1,1\]"),
        ({"axes": {"A[1,2]": [1]}, "params": {"A[1, 2]": 1}}, "already given"),
        ({"axes": {"A": stack(4)}, "refine": True}, "axes of numbers"),
        ({"axes": {"mu": [1]}, "points": {"mu": [1]}}, "both an axis and a column"),
    ],
)
def test_bad_arrays_are_refused_with_the_place_and_the_remedy(given, message):
    with pytest.raises(sweep.SweepError, match=message):
        sweep.run(GLV, **given)
