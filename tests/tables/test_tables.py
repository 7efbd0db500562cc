import contextlib
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep.errors import SweepError, SweepWarning
from sweep.tables import read_table

pytestmark = pytest.mark.filterwarnings("error")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)

KNOWN = ["a", "b", "alpha", "lambda", "mu", "β", "D1", "d1", "Km", "KM", "initial_x"]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "points.csv"

    def read(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return {name: column.tolist() for name, column in read_table(path, KNOWN).items()}

    return read


@pytest.mark.parametrize(
    "text",
    [
        "site,a,b\nx,0.5,-2\ny,1.25,3",
        "site;a;b\r\nx;0,5;-2\r\ny;1,250;3\r\n",
        "site\ta\tb\nx\t0,5\t−2\ny\t1,25\t3\n",
        "sep=;\nsite;a;b\nx;0.5;-2\ny;1.25;3\n",
        '"site","a","b"\n"x","0,5","-2"\n"y" ,"1,25","3"\n',
        " site , A , B \n x , 5e-1 , -2 \n y , 1.25 , +3 \n",
        "\n,,,\n,site,a,b,,\n,x,0.5,-2,,\n,,,,,\n\n,y,1.25,3\n",
        "Field values;;\n\nsite;a;b\nx;0,5;-2\ny;1,25;3\n",
        "Values of a, b\nsite,a,b\nx,0.5,-2\ny,1.25,3\n",
        '# a, b\nsite,a,b\nx,0.5,-2\n# z,1,1\n#see,"notes\ny,1.25,3\n',
        "# site,a,b\nx,0.5,-2\ny,1.25,3\n",
        ",site,a,b\n0,x,0.5,-2\n1,y,1.25,3\n",
        '"","site","a","b"\n"1","x",0.5,-2\n"2","y",1.25,3\n',
        '"site"\t"a"\t"b"\n"1"\t"x"\t0.5\t-2\n"2"\t"y"\t1.25\t3\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_way_of_saving_gives_the_same_table(read, text, encoding):
    assert read(text, encoding) == {"site": ["x", "y"], "a": [0.5, 1.25], "b": [-2, 3]}


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("α", "alpha"),
        ("λ", "lambda"),
        ("\xb5", "mu"),
        ("Beta", "β"),
        ("D1", "D1"),
        ("d 1", "d1"),
        ("D₁", "D1"),
        ("Initial X", "initial_x"),
    ],
)
def test_headers_find_their_names(read, header, name):
    assert read(f"{header}\n1\n") == {name: [1]}


def test_an_exact_header_leaves_a_similar_one_to_be_carried(read):
    assert read("A,a\nx,1\n") == {"A": ["x"], "a": [1]}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a\n0,5\n1,234\n", [0.5, 1.234]),
        ("a\n1.234\n", [1.234]),
        ("a;b\n1.234;0.5\n", [1.234]),
        ("a;b\n1.234,5;1\n2 000;1\n", [1234.5, 2000]),
        ('a,b\n"1,234.5",1\n', [1234.5]),
    ],
)
def test_numbers(read, text, values):
    assert read(text)["a"] == values


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["7", "-8"], [7, -8]),
        (["1,50", "2"], [1.5, 2.0]),
        (["0,30000000000000004", "1,000000000000000056e-01"], [0.1 + 0.2, 0.1]),
        (["007", "8"], None),
        (["12E3", "8"], None),
        (["1,1", "1,10"], None),
        (["1", ""], None),
        (["12345678901234567891", "1"], None),
        (["1,0e999", "1"], None),
    ],
)
def test_carried_columns_are_numbers_only_without_loss(read, cells, expected):
    column = read("id;a\n" + "".join(f"{cell};0,5\n" for cell in cells))["id"]
    assert repr(column) == repr(expected or cells)


def test_quoted_cells_and_row_names(read):
    table = read(',"my\nnote",a\nnorth,"x, ""y""\n# z",1\n')
    assert table == {"row_name": ["north"], "my note": ['x, "y"\n# z'], "a": [1]}


def test_doubtful_lines_are_reported(read):
    with pytest.warns(SweepWarning, match="line 3.*'Total'"):
        assert read("id,a\nx,5\nTotal,5\n")["a"] == [5, 5]
    with pytest.warns(SweepWarning, match="line 2.*label begins with #"):
        assert read("id,a\n#1,5\n") == {"id": ["#1"], "a": [5]}
    with pytest.warns(SweepWarning, match="line 1.*above the header"):
        assert read("b,0.5\nid,a\nx,5\n") == {"id": ["x"], "a": [5]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;b\n1;2\n1,234;2\n", "line 3, column 'a': '1,234' is ambiguous.*1234, or 1,2340"),
        ("a;b\n1.234;2\n", "line 2, column 'a': '1.234' is ambiguous"),
        ("a;b\n0,5;1.234\n", "column 'b': '1.234' is ambiguous"),
        ('a,b\n0.5,"1,234"\n', "column 'b': '1,234' is ambiguous"),
        ("a;b\n0,5;0.5\n", "column 'b': '0.5' does not fit"),
        ("a,b\n1,2\n\n1,NaN\n", "line 4, column 'b': 'NaN' is not a finite number"),
        ("a,b\n1,1e999\n", "'1e999' is not a finite number"),
        ("a,b\n1,1_0\n", "'1_0' is not a finite number"),
        ("a,b\n1,2\n#N/A,2\n", "line 3, column 'a': '#N/A'"),
        ("a,b\n1,2\n#DIV/0!,2\n", "line 3, column 'a': '#DIV/0!'"),
        ("a,b\n1,\n", "line 2, column 'b': the cell is empty"),
        ("a,b\n1\n", "line 2: '1' has 1 cell, but the header on line 1 has 2"),
        ("id,a\n1,0,5\n2,0,7\n", "line 2: .* has 3 cells"),
        ("a,b,\n1,0,5\n", "column 3 has no name"),
        ('a,id\n1,"x\n2,y\n', "line 2: .* quote"),
        ('a,id\n1,"x\n2,"y\n', "line 2: .* quote"),
        ("a,a\n1,2\n", "columns 1 and 2 are both 'a'"),
        ("α,Alpha\n1,2\n", "both 'alpha'"),
        ("km\n1\n", "could mean 'Km' or 'KM'"),
        ("alpah,id\n1,2\n", "no column named after a parameter.*Did you mean 'alpha'"),
        ("a b\n1 2\n", "between commas"),
        ("a,b\n,\n", "no rows"),
        (" \n", "is empty"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(SweepError, match=rf"points\.csv.*{message}"):
        read(text)


def test_a_long_table_from_pandas(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(20_000, 2)), columns=["a", "depth"])
    frame = frame.assign(b=1, id=frame.index + 5)
    frame.to_csv(tmp_path / "long.csv")
    table = pd.DataFrame(read_table(tmp_path / "long.csv", KNOWN))
    pd.testing.assert_frame_equal(table, frame.astype({"b": float}), check_exact=True)


@seeded
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,"]),
)
def test_numbers_come_back_exactly(read, values, dialect):
    separator, mark = dialect
    rows = "".join(f"{value!r}{separator}0.5\n" for value in values).replace(".", mark)
    assert read(f"a{separator}b\n{rows}")["a"] == values


PIECES = [*'ab,,;;\t\n\n\n"#. 01-−e', "1,234", "0.5", "sep=", "α", "km", "#N/A", '"1"']


@seeded
@given(st.sampled_from(["", "a,b\n", "id;a\n", "a\n"]), st.lists(st.sampled_from(PIECES)))
def test_any_text_gives_a_table_or_a_clear_error(read, header, pieces):
    with warnings.catch_warnings(), contextlib.suppress(SweepError):
        warnings.simplefilter("ignore", SweepWarning)
        table = read(header + "".join(pieces))
        assert len({len(column) for column in table.values()}) == 1
        assert np.isfinite([table[name] for name in KNOWN if name in table]).all()
        assert set(table) & set(KNOWN)
