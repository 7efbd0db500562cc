"""A model's own ties follow a sweep, and yield to what the user gives."""

import pytest

import sweep
from sweep.dataset.assemble import study_of


def model(**ties):
    ties = ties or {"initial_N": "half", "half": "K/2"}
    return sweep.Model({"N": "N*(1 - N/K)"}, {"K": 4, "half": 2, "idle": 1}, [2], ties=ties)


def starts(source, **given):
    return sweep.run(source, **given).initial.values.ravel().tolist()


def test_they_follow_through_each_other():
    assert starts(model(), axes={"K": [1, 10]}) == [0.5, 5]
    assert starts(model().with_parameters({"K": 6})) == [3]
    assert sweep.trajectory(model(), {"K": 8}, duration=1).state[0, 0] == 4


def test_they_yield():
    assert starts(model(), params={"K": 8}, initial=[7]) == [7]
    assert starts(model(), params={"K": 8, "half": 3}) == [3]
    assert starts(model(), params={"K": 8}, axes={"initial_N": [1, 9]}) == [1, 9]


def test_one_that_changes_nothing_leaves_the_default_starts():
    assert sweep.run(model(), params={"idle": 2}).sizes["start"] == 3


def test_a_stored_result_keeps_them(tmp_path):
    sweep.run(model(), axes={"K": [1, 10]}, output=tmp_path / "out.nc")
    stored = sweep.open_dataset(tmp_path / "out.nc")
    assert study_of(stored).model == model()
    assert sweep.inspect(stored, at={"K": 10}).result.initial.item() == 5


@pytest.mark.parametrize(
    ("ties", "message"),
    [
        ({"N": "K"}, "'N'"),
        ({"initial_N": "N"}, "unknown name"),
        ({"half": "t"}, "parameters alone"),
    ],
)
def test_a_bad_one_is_refused(ties, message):
    with pytest.raises(sweep.SweepError, match=message):
        model(**ties)
