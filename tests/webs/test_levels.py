import numpy as np
import pandas as pd
import pytest

from sweep import SweepError, webs


@pytest.mark.parametrize(
    ("web", "levels"),
    [
        ([[0]], [1]),
        (np.eye(5, k=-1), [1, 2, 3, 4, 5]),
        ([[0, 0, 0], [1, 0, 0], [1, 1, 0]], [1, 2, 2.5]),
        ([[0, 0, 0], [7, 0, 0], [1, 3, 0]], [1, 2, 2.75]),
        ([[0, 0], [1, 1]], [1, 3]),
        ([[0, 0], [1e-20, 1]], [1, 1e20]),
        ([[0, 0, 0], [1, 0, 1], [0, 1, 0]], [1, 4, 5]),
    ],
)
def test_known_levels(web, levels):
    assert webs.trophic_levels(web) == pytest.approx(levels)


def test_a_stack_meets_the_definition():
    stack = webs.niche(20, 0.15, count=6) * np.random.default_rng(0).random((20, 20))
    stack = stack.reshape(2, 3, 20, 20)
    levels, total = webs.trophic_levels(stack), stack.sum(axis=-1)
    assert (levels[total == 0] == 1).all()
    assert (levels - 1) * total == pytest.approx((stack @ levels[..., None])[..., 0])


def test_columns_are_matched_by_name():
    web = pd.DataFrame([[0, 0], [0, 1]], index=["a", "b"], columns=["b", "a"])
    assert webs.trophic_levels(web).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("web", "message"),
    [
        ([[0, 0, 0], [0, 0, 1], [0, 1, 0]], r"species 2, 3 \(counted from 1\)"),
        ([np.zeros((2, 2)), np.eye(2)], r"web\[1\], .* species 1, 2"),
        (pd.DataFrame([[0, 0], [0, 1]], index=["a", "b"], columns=["a", "b"]), "species 'b' down"),
        ([[0, 0, 0], [1e-30, 0, 1], [0, 1, 0]], "lost in rounding"),
        ([[0, 0], [np.nan, 0]], "nan in row 2, column 1"),
        ([1, 2], r"shape \(2,\)"),
        ("web.csv", "sweep.webs.read"),
    ],
)
def test_what_is_refused(web, message):
    with pytest.raises(SweepError, match=message):
        webs.trophic_levels(web)
