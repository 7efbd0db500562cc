"""Tables whose values come from a file."""

import os
import random
import shutil
import warnings

import numpy as np
import pytest

import sweep
from sweep.errors import SweepError, SweepWarning
from sweep.models.xpp import datafiles, lookups, read_ode
from tests.models.test_xpp_generated import both

needs_xppaut = pytest.mark.skipif(not shutil.which("xppaut"), reason="xppaut is not installed")
pytestmark = pytest.mark.filterwarnings("error")

MARK = "7654321"  # stands for what a file holds


def table(values, low=0, high=None, flag=""):
    high = len(values) - 1 if high is None else high
    return "".join(f"{each}\n" for each in (f"{flag}{len(values)}", low, high, *values))


def noise(count, seed=0):
    rng = random.Random(seed)
    return [rng.uniform(-1, 1) for _ in range(count)]


@pytest.fixture
def save(tmp_path):
    (folder := tmp_path / "model").mkdir()

    def save(data, text="x'=f(x)", name="f.tab"):
        (folder / "f.tab").write_bytes(data.encode())
        (path := folder / "model.ode").write_text(f"table f {name}\n{text}\n")
        return path

    return save


@needs_xppaut
@pytest.mark.parametrize("flag", ["", "i", "s"])
@pytest.mark.parametrize(
    "values", [[1, 3], [0, 0, 0, 2, 2, 2, 2, 5, -1, 0, 0], noise(130)], ids=len
)
def test_lookups_within_and_beyond_a_table(tmp_path, flag, values):
    (tmp_path / "f.tab").write_text(table(values, -1, -1 + (len(values) - 1) / 2, flag))
    steps = 4 * len(values) + 20
    text = "table f f.tab\nx(t+1)=f(t/8-2.5)\ny(t+1)=f(-1.7)+3*f(-1.2)+5*f(1.9)+7*f(99)\n"
    _, ours, theirs = both(tmp_path, text, steps, 1)
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-6)


@needs_xppaut
def test_weights_of_sums(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "W.tab").write_text(table(noise(900)))
    (tmp_path / "c.tab").write_text(table([3, 0, -1, 2, 1, 1, 0, 3]))
    text = """par n=4
table w data/W.tab
table c c.tab
table twice % 3 0 2 2*w(t)
special near=conv(even,4,1,w,u0)
special all=mmult(4,4,w,u0)
special few=sparse(4,2,w,c,u0)
link(i,k)=c(i+k)*w(i+n*k)
u[0..3](t+1)=sin(near([j])+all([j])+few([j])+sum(0,3)of(link(i',[j])*shift(u0,i')))+twice(.5)
u[0..3](0)=w([j])
"""
    with pytest.warns(SweepWarning, match="n picks a value from a table on line 8"):
        model, ours, theirs = both(tmp_path, text, 5, 1)
    np.testing.assert_allclose(ours, theirs, atol=1e-6)
    assert not model.parameters


@needs_xppaut
def test_a_table_drives_a_differential_equation(tmp_path):
    (tmp_path / "f.tab").write_text(table(noise(40), 0, 3))
    _, ours, theirs = both(tmp_path, "par a=.4\ntable f f.tab\nx'=f(t)-x+f(x+1)/9+f(a)\n", 3, 500)
    np.testing.assert_allclose(ours, theirs, atol=1e-4)


def test_the_model_needs_no_file_and_can_be_swept(save):
    path = save(table([0, 1, 4]), "par a=1\nx'=f(a)-x")
    stored = sweep.load_model(path).to_dict()
    shutil.rmtree(path.parent)
    result = sweep.run(sweep.Model(**stored), {"a": [0.5, 1.5]})
    np.testing.assert_allclose(result["mean"].values.ravel(), [0.5, 2.5], rtol=1e-4)


def test_the_search_crosses_a_table(save):
    path = save(table([1, 0.5, -0.5, -1, 1, 2, -1]), "par a=1\nx'=a*f(x)\ninit x=1")
    assert (sweep.run(sweep.load_model(path), {"a": [0.5, 1]})["attractors"] == 2).all()


@pytest.mark.parametrize("flag", ["", "s"])
def test_the_longest_table_fits_in_a_model(save, flag):
    values = [1e-100 * each for each in noise(lookups.MAX_PIECES + 1)]
    model = sweep.load_model(save(table(values, -1 / 3, 1e-7, flag), "f_1=2\nx'=f(x)*f_1"))
    assert model.helpers["f_1"] == "2"


def test_longer_tables_are_refused_unless_mostly_level(save):
    with pytest.raises(SweepError, match=r"line 1: .*more than 500 stretches.*Thin it"):
        read_ode(save(table(noise(502))))
    helpers = read_ode(save(table([0] * 3000 + [2] * 3000))).arguments["helpers"]
    assert helpers == {"f(t)": "where(t < 2999, 0, where(t < 3000, 0 + 2*max(t - 2999, 0), 2))"}


@pytest.mark.parametrize("text", ["x'=f(x)+f(2*x)+f(3*x)+f(4*x)+f(5*x)", "x'=f(0)/0"])
def test_what_the_model_refuses_shows_no_values(save, text):
    with pytest.raises(SweepError, match=r"line \d: .*(look it up less|no finite)") as caught:
        sweep.load_model(save(table([f"{MARK}.{i % 7}" for i in range(400)]), text))
    assert MARK not in str(caught.value)


def test_an_array_of_tables_is_limited(save):
    with pytest.raises(SweepError, match=r"line 2: .*more than 100 files"):
        read_ode(save(table([1, 2]), "table g[1..9000] f.tab"))


def test_an_index_out_of_range_is_not_shown(save):
    with pytest.raises(SweepError, match="nothing is declared that many places"):
        read_ode(save(table([MARK, 0]), "special k=sparse(1,1,f,f,x)\nx'=k(0)"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "too short"),
        (f"key={MARK}\n0\n1\n", "no finite decimal number on line 1"),
        (f"-{MARK}\n0\n1\n", "count on line 1"),
        ("2.01e2\n0\n1\n1\n2\n", "count on line 1"),
        (f"{MARK}\n0\n1\n", "more than 100,000 values"),
        (f"2\n{MARK}\n1\n1\n2\n", "do not rise"),
        (f"3\n0\n1\n{MARK}\n2\n", "ends on line 5"),
        (f"3\n0\n1\n1\n\n{MARK}\n", "number on line 5"),
        (f"2\n0\n1\n{MARK}e999\n2\n", "number on line 4"),
        (f"2\n0\n1\n{MARK * 20}\n2\n", "characters on line 4"),
        ("2\n0\n1\n1e308\n-1e308\n", "too steep"),
        ("0\n" * datafiles.MAX_BYTES, "more than 2,000,000 bytes"),
    ],
    ids=range(12),
)
def test_faulty_files_are_refused_without_their_content(save, data, message):
    with pytest.raises(SweepError, match=rf"model\.ode, line 1: .*{message}") as caught:
        read_ode(save(data))
    assert MARK not in str(caught.value)


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        ("\ufeff2 # points\r\n0\r\n1\r\n 3\r\n5.\r\n\r\n", None),
        (f"2\n0\n1\n3 {MARK}\n5,5\n", "first number on line 4"),
        (f"2\n0\n1\n3\n5\n{MARK}\n", "only up to line 5"),
    ],
)
def test_what_xppaut_passes_over_gives_a_warning(save, data, warning):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SweepWarning)
        assert read_ode(save(data, "x'=f(.5)", '"f.tab"')).arguments["equations"] == {"x": "4"}
    assert len(caught) == bool(warning)
    assert all(warning in str(w.message) and MARK not in str(w.message) for w in caught)


@pytest.mark.skipif(os.name != "posix", reason="needs links and pipes")
def test_only_regular_files_in_the_folder_are_read(save, tmp_path):
    (outside := tmp_path / "outside.tab").write_text(data := table([1, 2]))
    folder = save(data).parent
    for name, target in {"out": outside, "up": tmp_path, "in": "f.tab", "loop": "loop"}.items():
        (folder / name).symlink_to(target)
    os.mkfifo(folder / "pipe")
    outsiders = [outside, folder / "f.tab", "../outside.tab", "../model/f.tab", "../absent"]
    for name in [*outsiders, "out", "up/outside.tab", "C:f.tab"]:
        with pytest.raises(SweepError, match="must be in the folder"):
            read_ode(save(data, name=name))
    for name, message in {"pipe": "regular", ".": "regular", "loop": "cannot be read"}.items():
        with pytest.raises(SweepError, match=message):
            read_ode(save(data, name=name))
    assert read_ode(save(data, name="./in")).arguments["helpers"] == {"f(t)": "1 + 1*t"}
