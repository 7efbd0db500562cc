"""Cells as particular programs store them, written as raw XML."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep.errors import SweepError, SweepWarning
from sweep.tables import read_array, read_table
from sweep.tables.source import read_source
from tests.tables.books import (
    ODS_HEADER,
    XLSX_HEADER,
    ods_cell,
    ods_parts,
    ods_row,
    xlsx_number,
    xlsx_parts,
    zipped,
)

pytestmark = pytest.mark.filterwarnings("error")

ONE = xlsx_number(1)
SPANS_TWO = 'table:number-columns-spanned="2"'
COVERED = '<table:covered-table-cell office:value-type="float" office:value="9"/>'
ASKS_FOR_CALCULATION = '<calcPr fullCalcOnLoad="1"/>'


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("books") / "book"

    def saved(parts):
        path.write_bytes(zipped(parts))
        return path

    return saved


def xlsx(cell, **more):
    """With `cell` in B2, under the header b."""
    return xlsx_parts([XLSX_HEADER, [ONE, cell]], **more)


def ods(cell):
    return ods_parts(ODS_HEADER + ods_row(ods_cell(1), cell))


def test_numbers_come_back_to_the_last_bit(saved):
    bits = np.random.default_rng(0).integers(0, 2**64, 3000, np.uint64).view(np.float64)
    edges = [0.0, -0.0, 5e-324, 0.1 + 0.2, 2.0**53, 2.0**53 + 2, 2.0**63, 1e23, 1.234]
    values = np.concatenate([bits[np.isfinite(bits)], edges])
    for parts in (
        xlsx_parts([[xlsx_number(f"{value:.17G}")] for value in values]),
        ods_parts("".join(ods_row(ods_cell(value)) for value in values.tolist())),
    ):
        assert read_array(saved(parts)).tobytes() == values.tobytes()


@pytest.mark.parametrize(
    ("parts", "value"),
    [
        (xlsx(xlsx_number(0.255, 's="1"')), 0.255),  # shown as 26%
        (xlsx("<c><f>A2-1</f><v>0</v></c>"), 0),
        (xlsx("<c><f>A2*2</f><v>2</v></c>", settings=ASKS_FOR_CALCULATION), 2),
        (xlsx("<c><f>'[1]other'!A1</f><v>3</v></c>"), 3),
        (ods(ods_cell(attributes='office:value-type="percentage" office:value="0.255"')), 0.255),
        (ods(ods_cell(2.25, attributes='table:formula="of:=9/4"', shown="###")), 2.25),
        (ods(ods_cell(shown="0,5")), 0.5),
    ],
)
def test_the_stored_value_is_read(saved, parts, value):
    assert read_table(saved(parts), ["a", "b"])["b"].tolist() == [value]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (xlsx("<c><f>A2</f><v>0</v></c>", settings=ASKS_FOR_CALCULATION), "not been calculated"),
        (xlsx('<c t="str"><f>""</f><v></v></c>'), "empty"),
        (xlsx(xlsx_number(45413, 's="2"')), "is a date"),  # as Excel shows it in China
        (xlsx(xlsx_number("NaN")), "not a finite number"),
        (xlsx(ONE, after='<mergeCells><mergeCell ref="A2:B2"/></mergeCells>'), "merged"),
        (ods_parts(ODS_HEADER + ods_row(ods_cell(1, attributes=SPANS_TWO), COVERED)), "merged"),
        (ods(ods_cell("Err:502", attributes='calcext:value-type="error"')), "error Err:502"),
        (ods(ods_cell(1, shown="TRUE")), "logical"),
        (ods(ods_cell(attributes='office:time-value="PT48H00M00S"')), "a date or a time"),
    ],
)
def test_what_only_looks_like_a_number_is_refused(saved, parts, message):
    with pytest.raises(SweepError, match=f"sheet 'Data', cell B2.*{message}"):
        read_table(saved(parts), ["a", "b"])


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (xlsx(ONE, before='<cols><col min="2" max="9" hidden="1"/></cols>'), "column B: hidden"),
        (xlsx(ONE, after='<mergeCells><mergeCell ref="A2:B2"/></mergeCells>'), "B2.*as empty"),
        (
            xlsx("<c><f>A2</f><v>1</v></c>", settings='<calcPr calcMode="manual" calcOnSave="0"/>'),
            "old results",
        ),
        (
            ods_parts(ODS_HEADER + ods_row(ods_cell(1), attributes='table:visibility="filter"')),
            "row 2: hidden and filtered",
        ),
    ],
)
def test_what_cannot_be_seen_is_reported(saved, parts, message):
    with pytest.warns(SweepWarning, match=message):
        assert read_table(saved(parts), ["a"])["a"].tolist() == [1]


@pytest.mark.parametrize("tag", ["office:annotation", "draw:custom-shape"])
def test_a_comment_or_a_drawing_is_no_part_of_a_header(saved, tag):
    header = ods_cell("a").replace("<text:p>", f"<{tag}><text:p>per day</text:p></{tag}><text:p>")
    parts = ods_parts(ods_row(header, ods_cell("b")) + ods_row(ods_cell(1, times=2)))
    assert list(read_table(saved(parts), ["a", "b"])) == ["a", "b"]


RUNS = st.lists(
    st.tuples(st.sampled_from([None, None, 1, 2.5, "x"]), st.integers(1, 4)), max_size=4
)


@settings(max_examples=25)
@given(st.lists(st.tuples(RUNS, st.integers(1, 4)), min_size=1, max_size=6))
def test_repeated_rows_and_cells_land_in_their_places(saved, rows):
    content, expected, number = "", {}, 1
    for runs, times in rows:
        cells = [ods_cell(*run) for run in runs]
        content += ods_row(*cells, ods_cell(times=16000), times=times)
        values = [value for value, count in runs for _ in range(count)]
        for line in range(number, number := number + times):
            expected |= {(line, n): str(value) for n, value in enumerate(values) if value}
    content += ods_row(ods_cell(times=16384), times=1_048_000)  # as LibreOffice ends a sheet
    source = read_source(saved(ods_parts(content)), "table")
    rows = source.rows.items()
    found = {
        (line, n): cell for line, row in rows for n, cell in enumerate(row, source.left) if cell
    }
    assert found == expected
