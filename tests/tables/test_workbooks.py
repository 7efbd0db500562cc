"""Workbooks as people save them give what the same table gives as CSV."""

import csv
import datetime
import sys

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.errors import SweepError, SweepWarning
from sweep.models.indexed.arrays import is_file
from sweep.study.files import load_study
from sweep.tables import read_array, read_table
from tests.tables.books import save

pytestmark = pytest.mark.filterwarnings("error")

KNOWN = ["a", "b", "alpha"]
DAY = datetime.date(2024, 5, 1)
_ = None


@pytest.fixture(params=["xlsx", "ods"])
def path(request, tmp_path):
    return tmp_path / f"book.{request.param}"


def points(path):
    return {name: column.tolist() for name, column in read_table(path, KNOWN).items()}


def array(path):
    found = read_array(path)
    names = [list(axis) for axis in getattr(found, "axes", ())]
    return np.asarray(found).tolist(), names


def as_csv(path, rows):
    with path.with_suffix(".csv").open("w", newline="", encoding="utf-8") as file:
        width = max(map(len, rows))
        csv.writer(file).writerows([*row, *[_] * (width - len(row))] for row in rows)
    return path.with_suffix(".csv")


@pytest.mark.parametrize(
    ("read", "rows"),
    [
        (points, [["Lakes"], [], [_, "id", "α", _, "b"], [_, 7, 1.234, _, 2], [], [_, 8, 1, _, 0]]),
        (points, [["id", "a", "x", "day"], ["007", "0.5", 1.5, DAY], ["# no"], [12, 1, 2, _]]),
        (points, [[_, "a", 'my; "long"\nnote'], [0, 1e-300, 'x; "y"\nz'], [1, 1e22, "#N/A"]]),
        (array, [["Web"], [], [_, _, "y", "x"], [_, "x", 1.234, 0], [_, "y", 3, -4]]),
        (array, [["#", 101, 205], [101, 0, 0], [205, 1, 0]]),
        (array, [["rate"], [0.5], [2]]),
        (array, [["prey", "predator", "weight"], [10, 9, 0.5], [2, 10, 1]]),
    ],
)
def test_a_sheet_gives_what_its_csv_gives(path, read, rows):
    assert repr(read(save(path, rows))) == repr(read(as_csv(path, rows)))


def test_text_and_stored_numbers_mix_far_down_a_sheet(path):
    rows = [*[[]] * 300, [_, "a", "b", "depth"], [_, "0,5", 1.234, 0.25], [_, 2.5, " 1,250", "1,5"]]
    assert points(save(path, rows)) == {"a": [0.5, 2.5], "b": [1.234, 1.25], "depth": [0.25, 1.5]}


def test_what_pandas_writes(path):
    web = pd.DataFrame([[0, 0.5], [1.25, 0]])
    web.to_excel(path)
    assert array(path) == (web.values.tolist(), [])
    web.to_excel(path, index=False)
    assert array(path) == (web.values.tolist(), [])
    pd.Series([1.0, 2.5]).to_excel(path, index=False)
    with pytest.warns(SweepWarning, match="row 1: .* labels that pandas writes"):
        array(path)


@pytest.mark.parametrize(
    ("read", "rows", "message"),
    [
        (points, [[], [_, "a"], [_, 1], [_, DAY]], "B4, column 'a': 2024-05-01 is a date"),
        (points, [["a"], [datetime.time(1, 30)]], "A2, column 'a': 01:30:00 is a date or a time"),
        (points, [["a"], [True]], "A2, column 'a': TRUE is a logical value. Write 1 or 0"),
        (points, [["a", "b"], [1, 2], ["#DIV/0!", "#N/A"]], "A3, column 'a': .* error #DIV/0!"),
        (points, [["a", "#REF!"], [1, 2]], "B1: .* error #REF!"),
        (points, [["a"], [1], ["=A2*2"]], "A3: the formula has not been calculated"),
        (points, [["a"], ["25%"]], "A2, column 'a': '25%' is not a finite number"),
        (points, [["a"], [0.5], ["1.234"]], "A3, column 'a': '1.234' is ambiguous"),
        (points, [["a"], ["0,5"], ["0.5"]], "A3, column 'a': .* one mark"),
        (points, [["a", "b"], [1, _]], "B2, column 'b': the cell is empty"),
        (array, [[DAY], [1], [2]], "A1: 2024-05-01 is a date"),
        (array, [[1], [2], ["#N/A"]], "A3: .* error #N/A"),
        (array, [[1], [_], [2], [3]], "A2: the cell is empty"),
        (array, [["x", 1], ["y", 2], ["#REF!", 3]], "A3: .* error #REF!"),
        (array, [[_, _, "x", "x"], [_, "p", 1, 2]], "D1: the name 'x' is also at cell C1"),
        (array, [["prey", "predator"], ["x", "y", "?"]], "C2: '\\?' lies outside the table"),
    ],
)
def test_a_bad_cell_is_named(path, read, rows, message):
    with pytest.raises(SweepError, match=rf"book\.\w+, sheet 'Data', cell {message}"):
        read(save(path, rows))


def test_what_is_doubtful(path):
    with pytest.warns(SweepWarning, match="cell A1: the date or time 2024-05-01 is read as a name"):
        array(save(path, [[DAY, 1], [DAY.replace(day=2), 2]]))
    with pytest.warns(SweepWarning, match="cell A1: text such as '0,1' is read as one number"):
        array(save(path, [["0,1"], ["1,0"]]))
    with pytest.warns(SweepWarning, match="row 3: .* begins with #"), pytest.raises(SweepError):
        points(save(path, [["id", "a"], ["x", 1], ["#2", "#N/A"]]))


def test_a_sheet_is_named_unless_it_is_the_only_one(path):
    assert array(save(path, {"Blank": [], "Data": [[1]]}))[0] == [1]
    save(path, {"Spring": [[1]], "Run #2": [[2]], "Old": [[3]]}, hidden=["Old"])
    with pytest.raises(SweepError, match=r"'Spring', 'Run #2', 'Old' \(hidden\).*\w#Spring"):
        array(path)
    assert [array(f"{path}#{name}")[0] for name in ("spring", "Run #2", "Old")] == [[1], [2], [3]]
    with pytest.raises(SweepError, match=r"no sheet 'Sprng'\. Did you mean 'Spring'"):
        array(f"{path}#Sprng")
    with pytest.raises(SweepError, match="no sheet '1'"):
        array(f"{path}#1")


def test_a_hidden_sheet_is_not_read_unasked(path):
    with pytest.warns(SweepWarning, match="'New' is read, and not the hidden 'Old'"):
        assert array(save(path, {"Old": [[1]], "New": [[2]]}, hidden=["Old"]))[0] == [2]
    with pytest.raises(SweepError, match="only hidden sheets"):
        array(save(path, {"Old": [[1]], "New": []}, hidden=["Old"]))
    with pytest.raises(SweepError, match="sheet 'New' is empty"):
        points(f"{path}#New")


def test_the_content_decides_and_not_the_name(path):
    renamed = save(path, [["a"], [1]]).rename(path.with_name("lake#2.csv"))
    assert points(renamed) == points(f"{renamed}#Data") == {"a": [1]}
    path.write_text("a\n2\n")
    assert points(path) == {"a": [2]}
    with pytest.raises(SweepError, match="plain text, which has no sheets"):
        points(f"{path}#Data")
    with pytest.raises(SweepError, match=r"gone\.ods does not exist"):
        points(path.with_name("gone.ods#Data"))


def test_without_the_extra(path, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(SweepError, match=r'pip install "\.\[workbooks\]"'):
        points(save(path, [["a"], [1]]))


def test_a_study_and_its_model_take_everything_from_one_workbook(path):
    sheets = {
        "Web": [[0, 0], [1, 0]],
        "Rates": [[1, 2], [3, 4], [5, 6]],
        "Starts": [[0.25, 0.5]],
        "Sites": [["site", "m"], ["north", 0.1], ["south", 0.2]],
    }
    save(path, sheets)
    study = path.with_name("study.toml")
    study.write_text(f"""
        points = "{path.name}#Sites"
        axes = {{ r = "{path.name}#Rates" }}
        [model]
        equations = {{ "x[i]" = "x[i]*(r[i] - m - x[i] - sum(j, A[i,j]*x[j]))" }}
        parameters = {{ r = [1, 1], m = 0, A = "{path.name}#Web" }}
        initial = {{ x = "{path.name}#Starts" }}
    """)
    loaded = load_study(study)
    assert loaded.grid.size == 6
    assert loaded.grid.stacks["r"].arrays.tolist() == sheets["Rates"]
    assert np.asarray(loaded.model.parameters["A"]).tolist() == sheets["Web"]
    assert loaded.starts.states[0].tolist() == [0.25, 0.5]
    assert sweep.webs.read(f"{path}#Web").tolist() == sheets["Web"]
    assert is_file("OLD.XLS") and not is_file("2*xlsx")
