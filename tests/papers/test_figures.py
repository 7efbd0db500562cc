import re

import numpy as np
import pytest

import sweep
from benchmarks.labels import CLOSED_FORMS, against_closed_form
from sweep.dataset.assemble import study_of
from sweep.dataset.describe import region_words
from sweep.dataset.regions import regions_of
from sweep.papers import yang, yang_search
from sweep.papers.figures.cassinari import theta
from sweep.papers.figures.hsu import FIG_3_5
from sweep.papers.figures.registry import FIGURES
from sweep.running.execute import make_execution, one_shard
from sweep.study.study import make_study

# These differ from Figs 7 and 11 only in their values, which the table of periods covers.
ALIKE = {f"cassinari-{n}" for n in (8, 9, 10, 12, 13, 14, 15, 16, 17)}


def agreements(drawn):
    return [float(share) for note in drawn.notes for share in re.findall(r"([\d.]+)% of", note)]


@pytest.mark.parametrize("name", [name for name in FIGURES if name not in ALIKE])
def test_every_figure_draws(name, tmp_path):
    drawn = sweep.figure(name, tmp_path, size=8)
    assert drawn.files[0].read_bytes().startswith(b"\x89PNG") and all(
        f.exists() for f in drawn.files
    )
    assert all(ax.has_data() or ax.tables for ax in drawn.figure.axes)
    assert all(share > 95 for share in agreements(drawn))


def test_fig_3_5_agrees_with_hsus_inequalities(tmp_path):
    survivors, dynamics = agreements(sweep.figure("hsu-3.5", tmp_path, size=128))
    assert survivors >= 99.5 and dynamics >= 99.5


def test_fig_2_shows_its_regions(tmp_path):
    found = sweep.open_dataset(sweep.figure("cassinari-2", tmp_path, size=20).files[1])
    numbers, regions = regions_of(found)
    words = np.array([region_words(region, study_of(found).model) for region in regions])[numbers]
    expected = {
        (0.3, 2.1): "y and z die, x settles",
        (1.8, 0.3): "z dies, x and y settle",
        (6.3, 0.3): "z dies, x and y cycle",
        (2.3, 0.9): "all persist and settle",
        (3.3, 2.9): "all persist and cycle",
        (5.8, 3.1): "all persist and are chaotic",
        (6.3, 0.9): "either all persist and settle;\nor z dies, x and y cycle",
    }
    assert {(p, q): words[int(p / 0.5), int(q / 0.2)] for p, q in expected} == expected


def test_a_figure_that_was_begun_with_other_defaults_is_finished(tmp_path):
    share = (np.arange(40) + 0.5) / 40
    axes = {"delta": 0.8 * share, "gamma": 3.2 * share}
    begun = make_study("omnivory", axes=axes, params=FIG_3_5, method="taylor")
    one_shard(begun, tmp_path / "hsu-3.5.nc", False, make_execution(1), 0, 2)
    assert 0 < sweep.status(tmp_path / "hsu-3.5.nc").cells_done < 1600

    def drawn(**more):
        found = sweep.open_dataset(sweep.figure("hsu-3.5", tmp_path, **more).files[1])
        return found.outcome.shape, study_of(found).settings.method

    assert drawn() == drawn(size=40) == ((40, 40), "taylor")
    assert drawn(size=8, overwrite=True) == ((8, 8), "auto")


def test_theta():
    np.testing.assert_allclose(
        theta(np.array([4.1, 5.5, 10.0])), [0.856886, 1.366431, 3.955652], 5e-6
    )


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_labels_agree_with_the_closed_forms(name):
    found = against_closed_form(name, 400, seed=1)
    assert found["cells"] == 400 and found["agree"] >= 398


def test_the_search_refutes_yangs_conjecture():
    found = yang_search.search(20_000_000, seed=1)
    assert found.with_equilibrium / found.samples == pytest.approx(0.4836, abs=0.001)
    assert found.counterexamples and all(
        yang.routh_hurwitz_3(**point) < 0 for point in found.counterexamples
    )
