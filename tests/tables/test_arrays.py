import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from sweep.errors import SweepError, SweepWarning
from sweep.tables import read_array

pytestmark = pytest.mark.filterwarnings("error")

MATRIX = [[0.5, -2], [1.25, 3]]
CHAIN = [[0, 0, 0], [1, 0, 0], [0, 1, 0]]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        return read_array(tmp_path / "a.csv")

    return read


def same(found, values, names=None):
    assert np.asarray(found).dtype == np.float64
    assert np.asarray(found).tolist() == values
    if names is None:
        assert type(found) is np.ndarray
    else:
        assert all(list(axis) == names for axis in found.axes)


@pytest.mark.parametrize(
    "text",
    [
        "0.5,-2\n1.25,3",
        "0,5;-2\r\n1,25;3\r\n",
        "sep=;\n0.5;-2\n1.25;3",
        "0,5\t−2\n1,25\t3\n",
        "# saved\n 5.0e-01  -2.0e+00\n 1.25 3 \n",
        "Rates,,,\n,,,\n0.5,-2,,\n\n1.25,3,,\n",
        ",0.5,-2\n,1.25,3",
        '"","V1","V2"\n"1",0.5,-2\n"2",1.25,3',
        '"V1" "V2"\n"1" 0.5 -2\n"2" 1.25 3',
        '"X1";"X2"\n0,5;-2\n1,25;3',
        '"1","2"\n0.5,-2\n1.25,3',
        ",0,1\n0,0.5,-2\n1,1.25,3",
        "0,1\n0.5,-2\n1.25,3",
        ",2,1\n1,-2,0.5\n2,3,1.25",
        ",1,2\n2,1.25,3\n1,0.5,-2",
        "species,1,2\n1,0.5,-2\n2,1.25,3",
    ],
)
def test_a_matrix_without_names(read, text):
    same(read(text), MATRIX)


@pytest.mark.parametrize("names", [["Daphnia magna", "é"], ["prey", "predator"], ["X1", "X2"]])
@pytest.mark.parametrize(
    "text",
    [
        ",{0},{1}\n{0},0.5,-2\n{1},1.25,3",
        "who;{1};{0}\n{0};-2;0,5\n{1};3;1,25",
        '"{0}" "{1}"\n"{0}" 0.5 -2\n"{1}" 1.25 3',
        "{0},{1}\n{0},0.5,-2\n{1},1.25,3",
        "Lake web\n\n,{0},{1},\n{0},0.5,-2,\n{1},1.25,3,",
        "{0},0.5,-2\n{1},1.25,3",
        '"","V1","V2"\n"{0}",0.5,-2\n"{1}",1.25,3',
    ],
)
def test_a_matrix_with_names(read, text, names):
    same(read(text.format(*names), "utf-16"), MATRIX, names)


def test_other_labelled_matrices(read):
    same(read("prey,predator\n0,0\n1,0"), [[0, 0], [1, 0]], ["prey", "predator"])
    same(read(",007,12\n007,0.5,-2\n12,1.25,3"), MATRIX, ["007", "12"])
    same(read("0,1\n0,0"), [[0, 1], [0, 0]])
    found = read(",a,b,c\nx,1,2,3\ny,4,5,6")
    assert (list(found.index), list(found.columns)) == (["x", "y"], ["a", "b", "c"])


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("0.5\n2\n-1.5\n\n", False),
        ("0.5,2,-1.5", False),
        ("growth rate\n0,5\n2\n-1,5", False),
        ('"","x"\n"1",0.5\n"2",2\n"3",-1.5', False),
        ('"x"\n"1" 0.5\n"2" 2\n"3" -1.5', False),
        (",0\n0,0.5\n1,2\n2,-1.5", False),
        ("a,0.5\nb,2\nc,-1.5", True),
        ("species;r\na;0,5\nb;2\nc;-1,5", True),
        (",0\na,0.5\nb,2\nc,-1.5", True),
        ("a,b,c\n0.5,2,-1.5", True),
    ],
)
def test_a_vector(read, text, named):
    same(read(text), [0.5, 2, -1.5], ["a", "b", "c"] if named else None)


@pytest.mark.parametrize("shape", [(2, 2), (5, 5), (2, 5), (5, 2)])
@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}])
def test_what_pandas_writes_comes_back_exactly(read, shape, options):
    values = np.random.default_rng(0).normal(size=shape)
    for index in (True, False):
        same(read(pd.DataFrame(values).to_csv(index=index, **options)), values.tolist())


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("resource,consumer\na,b\nb,c", ["a", "b", "c"]),
        ('"","Prey","Predator"\n"1","a","b"\n"2","b","c"', ["a", "b", "c"]),
        ('"prey" "predator"\n"1" "a" "b"\n"2" "b" "c"', ["a", "b", "c"]),
        ("Lake\nprey,predator,note\na,b,seen\nb,c,", ["a", "b", "c"]),
        ("consumer,resource\n3,2\n2,1", None),
        ("# predator_id prey_id\n2.0 1.0\n1.0 0.0", None),
        ("predator;prey\n10;9\n9;2", ["2", "9", "10"]),
    ],
)
def test_a_list_of_links(read, text, names):
    same(read(text), CHAIN, names)


def test_links_have_weights(read):
    found = read("predator;prey;Weight;year\nb;a;0,5;1999\nb;b;2;2001")
    same(found, [[0, 0], [0.5, 2]], ["a", "b"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing\n", "is empty"),
        ("1,2,3\n4,5\n7,8,9", "line 2, column 3: .* has 2 cells"),
        ("1,2\n4,5,6\n7,8,9", "line 1, column 3: .* has 2 cells"),
        (",a,b\na,1,2,3\nb,1,2", "line 2, column 4: .* has 4 cells"),
        ("1,2,\n4,5,\n7,8,9", "line 1, column 3: the cell is empty"),
        (",2\n3,4", "line 1, column 1: the cell is empty"),
        (",0\n1,0", "line 1, column 1: the cell is empty"),
        ("a,\nb,1\nc,2", "line 1, column 2: the cell is empty"),
        ("1\n\n3\n4", "line 2, column 1: the cell is empty"),
        ('r\n1\n2\n""', "line 4, column 1: the cell is empty"),
        ("NA\n1\n2", "line 1, column 1: 'NA' is not a finite"),
        ("1 kg\n1\n2", "line 1, column 1: '1 kg' is not a finite"),
        ("a,NaN\nb,1", "line 1, column 2: 'NaN'"),
        ("1,x,3\n4,5,6", "line 1, column 2: 'x'"),
        ("1,2\nx,5\n3,4", "line 2, column 1: 'x'"),
        ("0,5;1\n0.5;2", "line 2, column 1: .* one mark"),
        ("1,234;1\n5;2", "line 1, column 1: .* ambiguous"),
        (",a,a\nx,1,2\ny,3,4", "line 1, column 3: .* also at line 1, column 2"),
        ("a,1\nb,2\na,3", "line 3, column 1: .* also at line 1"),
        (",a,b\na,1,2\n,3,4", "line 3, column 1: the name is empty"),
        ("from,to\n1,2\n2,3", "who eats whom. Head one column 'consumer'"),
        ("source,target,weight\na,b,1", "who eats whom"),
        ("a,b\nb,c", "who eats whom"),
        ("consumer,resource\n", "no links"),
        ("consumer,resource\na,b\nc,", "line 3, column 2: an empty cell"),
        ("consumer,resource\na,b\na,b", "line 3, column 1: .* also on line 2"),
        ("consumer,resource,weight\na,b,", "line 2, column 3: the cell is empty"),
        ("consumer,resource,x,y\na,b,1,2", "could be 'x' or 'y'"),
    ],
)
def test_what_is_refused(read, text, message):
    with pytest.raises(SweepError, match=rf"a\.csv.*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0\n0.5\n0.7", "labels that pandas writes"),
        ("0,5\n1,5\n2,25", "commas are decimal"),
        ("consumer,resource\nflea,alga\nperch,Flea", "read as two species"),
        ("a,1\nb,2\nTotal,3", "sum up"),
        ("consumer,resource,year\na,b,1999", "taken for the weight"),
    ],
)
def test_what_is_doubtful(read, text, message):
    with pytest.warns(SweepWarning, match=message):
        read(text)


@pytest.mark.parametrize("dtype", ["?", "i2", ">f4", "f8"])
@pytest.mark.parametrize("shape", [(24,), (4, 6), (2, 3, 4)])
def test_npy(tmp_path, dtype, shape):
    values = np.arange(24).reshape(shape).astype(dtype).T
    np.save(tmp_path / "a.npy", values)
    same(read_array(tmp_path / "a.npy"), values.astype(float).tolist())


def saved(values):
    np.save(stream := io.BytesIO(), values)
    return stream.getvalue()


def header_alone(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream := io.BytesIO(), header)
    return stream.getvalue()


NPY_REFUSALS = {
    "type object": saved(np.array([{}])),
    "type complex": saved([1j]),
    r"shape \(\)": saved(1.0),
    r"shape \(0, 3\)": saved(np.ones((0, 3))),
    r"shape \(1, 1, 1, 1\)": saved(np.ones((1, 1, 1, 1))),
    r"\[1, 0\], counted from 0, is nan": saved([[1], [np.nan]]),
    "over the limit": header_alone((10**6, 10**6)),
    "cut short": saved(np.ones(9))[:-1],
    "damaged": saved(np.ones(9))[:30],
    "not a .npy file": b"1,2,3",
}


@pytest.mark.parametrize("message", NPY_REFUSALS)
def test_npy_that_is_refused(tmp_path, message):
    (tmp_path / "a.npy").write_bytes(NPY_REFUSALS[message])
    with pytest.raises(SweepError, match=message):
        read_array(tmp_path / "a.npy")


def test_a_missing_file(tmp_path):
    with pytest.raises(SweepError, match="does not exist"):
        read_array(tmp_path / "a.npy")


def test_pandas_is_loaded_only_for_names(tmp_path):
    (tmp_path / "a.csv").write_text("V1,V2\n0,0\n1,0")
    code = "import sweep, sys; sweep.webs.read(sys.argv[1]); assert 'pandas' not in sys.modules"
    subprocess.run([sys.executable, "-c", code, tmp_path / "a.csv"], check=True)
