"""Damaged and outsized workbooks end in a result or a clear error, soon and in little memory."""

import contextlib
import json
import os
import random
import re
import struct
import subprocess
import sys
import warnings
import zipfile

import numpy as np
import pytest

from sweep.errors import SweepError, SweepWarning
from sweep.tables import read_array, read_table
from sweep.tables.workbooks import child, isolation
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

SHEET = "xl/worksheets/sheet1.xml"
OLD_OFFICE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)
XLSX = xlsx_parts(
    [XLSX_HEADER, [xlsx_number(0.5, 'r="A2" s="1"'), '<c r="B2"><f>1+1</f><v>2</v></c>']],
    after='<mergeCells><mergeCell ref="D4:E5"/></mergeCells>',
)
ODS = ods_parts(ODS_HEADER + ods_row(ods_cell(0.5), ods_cell(2)))

# Seconds of CPU. It tells a hang from bounded work on any machine, and measures no speed.
HANG = 20


def at(*cells):
    return xlsx_parts([[xlsx_number(1, f'r="{cell}"')] for cell in cells])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (OLD_OFFICE, r"old Office format, such as \.xls.*save it as \.xlsx"),
        (OLD_OFFICE + "EncryptedPackage".encode("utf-16-le"), "password"),
        (zipped(ODS | {"META-INF/manifest.xml": "<manifest:encryption-data/>"}), "password"),
        (zipped({"xl/workbook.bin": ""}), r"\.xlsb"),
        (zipped({"word/document.xml": ""}), r"no \.xlsx or \.ods workbook"),
        (b"<html><table><tr><td>1", "web page"),
        (zipped(XLSX)[:-30], "cut short"),
        (zipped(XLSX, zipfile.ZIP_BZIP2), "packed in an unknown way"),
        (zipped(XLSX | {SHEET: XLSX[SHEET][:-20]}), "XML is broken"),
        (zipped(XLSX | {SHEET: '<?xml version="1.0" encoding="x"?><a/>'}), "unknown encoding"),
        (zipped(XLSX | {SHEET.upper(): ""}), "two parts have one name"),
        (zipped(xlsx_parts([[xlsx_number("1,5")]])), "numbers cannot be read"),
        (zipped(at("A1", "A1")), "out of order"),
        (zipped(xlsx_parts([[xlsx_number("x", 't="s"')]])), "text of cell A1 is lost"),
        (zipped(xlsx_parts([[xlsx_number(7, 't="s"')]])), "calamine says"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read(tmp_path, content, message):
    (tmp_path / "book.xlsx").write_bytes(content)
    with pytest.raises(SweepError, match=rf"book\.xlsx.*{message}"):
        read_array(tmp_path / "book.xlsx")


def test_no_other_file_is_opened(tmp_path):
    (other := tmp_path / "other.xml").write_text(XLSX[SHEET])
    entity = f'<!DOCTYPE a [<!ENTITY e SYSTEM "{other.as_uri()}">]>'
    links = "xl/_rels/workbook.xml.rels"
    for parts, message in [
        (XLSX | {"xl/sharedStrings.xml": f"{entity}<sst>&e;</sst>"}, "document type"),
        (ODS | {"content.xml": entity + ODS["content.xml"]}, "document type"),
        (XLSX | {links: XLSX[links].replace("worksheets/sheet1.xml", str(other))}, "lacks the"),
    ]:
        (tmp_path / "book").write_bytes(zipped(parts))
        with pytest.raises(SweepError, match=message):
            read_array(tmp_path / "book")


def test_no_module_in_the_folder_is_run(tmp_path, monkeypatch):
    (tmp_path / "json.py").write_text("raise SystemExit(1)")
    (tmp_path / "book").write_bytes(zipped(XLSX))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", ".")
    assert read_array("book").tolist() == [0.5, 2]


@pytest.mark.parametrize(
    ("program", "seconds", "message"),
    [
        ("import os; os.kill(os.getpid(), 9)", 60, "damaged"),
        ("import time; time.sleep(60)", 0.1, "not read within"),
        ("import no_such_library", 60, "does not load"),
    ],
)
def test_a_reader_that_dies_or_hangs(tmp_path, monkeypatch, program, seconds, message):
    (tmp_path / "reader.py").write_text(program)
    (tmp_path / "book").write_bytes(zipped(XLSX))
    monkeypatch.setattr(child, "__file__", str(tmp_path / "reader.py"))
    monkeypatch.setattr(isolation, "_LEAST_SECONDS", seconds)
    with pytest.raises(SweepError, match=message):
        read_array(tmp_path / "book")


def claiming(size, content):
    """The last part of the archive is said to unpack to `size` bytes."""
    place = content.rindex(b"PK\x01\x02") + 24
    return content[:place] + struct.pack("<I", size) + content[place + 4 :]


READ_ALL = """
import json, resource, sys, time
from sweep.tables import read_array
from sweep.errors import SweepError
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
for file in sys.argv[1:]:
    start = time.process_time()
    try:
        said = str(read_array(file).tolist())
    except SweepError as error:
        said = str(error)
    print(json.dumps([said, time.process_time() - start]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on memory")
def test_small_files_that_ask_for_much(tmp_path):
    one, everything = ods_row(ods_cell(1)), ods_row(ods_cell(1, 2**14), times=2**20)
    last = ods_row(ods_cell(), times=2**20 - 1) + ods_row(ods_cell(times=2**14 - 1), ods_cell(1))
    bomb = zipped(XLSX | {SHEET: " " * 20_000_000})
    merges = '<mergeCell ref="A1:XFD1048576"/>' * 2000
    square = at("A1", "CV100")
    cases = [
        (bomb, "500 times its size"),
        (claiming(100, bomb), "cannot be unpacked"),
        (claiming(2**31, bomb), "more than the limit"),
        (at("A1", "XFD1048576"), "cell XFD1048576: .* limit of 5,000,000 cells"),
        (at("XFD1048576"), r"^\[1.0\]$"),
        (at("A1", "A99999999"), "beyond the edge"),
        (square | {SHEET: square[SHEET].replace("<sheetData>", f"{merges}<sheetData>")}, "overlap"),
        (XLSX | {SHEET: "<a>" * 100_000}, "nested too deeply"),
        (ods_parts(everything), "cell XFD1048576: .* limit"),
        (ods_parts(one, everything), "several sheets"),
        (ods_parts(last), r"^\[1.0\]$"),
        (ods_parts(ods_row(ods_cell(1), times=4 * 10**9)), "beyond the edge"),
        (ods_parts(one + ods_row(ods_cell(times=10**9), times=10**9)), r"^\[1.0\]$"),
        (ods_parts(ods_row(ods_cell("x" * 100_000, 2000), times=2000)), "too much memory"),
        (ods_parts(ods_row(ods_cell('<text:s text:c="2000000000"/>'))), "too much memory|is empty"),
    ]
    files = [tmp_path / f"{number}.ods" for number in range(len(cases))]
    for file, (content, _) in zip(files, cases, strict=True):
        file.write_bytes(content if isinstance(content, bytes) else zipped(content))
    expected = [message for _, message in cases] + [r"^\[1.0\]$"]
    done = subprocess.run(
        [sys.executable, "-c", READ_ALL, *files, f"{files[9]}#Data"],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (done.returncode, done.stderr) == (0, "")
    for line, message in zip(done.stdout.splitlines(), expected, strict=True):
        said, seconds = json.loads(line)
        assert re.search(message, said) and seconds < HANG, (said, seconds)


@pytest.mark.parametrize("parts", [XLSX, ODS], ids=["xlsx", "ods"])
def test_changed_bytes_never_change_a_number(tmp_path, parts):
    generator = random.Random(0)
    for method in [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED] * 30:
        content = bytearray(zipped(parts, method))
        for _ in range(generator.randint(1, 3)):
            content[generator.randrange(len(content))] = generator.randrange(256)
        (tmp_path / "book").write_bytes(content)
        with contextlib.suppress(SweepError):
            table = read_table(tmp_path / "book", ["a", "b"])
            assert {name: [*column] for name, column in table.items()} == {"a": [0.5], "b": [2]}


ODD_VALUES = ["", "0", "-1", "3", "4294967296", "1e999", "e", "s", "b", "d", "XFD1048576", "é", "#"]


def mutated(parts, generator):
    """Still XML, as a rule, so that the damage gets as far as the cells."""
    name = generator.choice([*parts, *[list(parts)[-1]] * 6])
    pieces = re.split(r'((?<==")[^"]*(?=")|(?<=>)[^<]+(?=<))', parts[name])
    for _ in range(generator.randint(1, 2) * (len(pieces) > 1)):
        pieces[generator.randrange(1, len(pieces), 2)] = generator.choice(ODD_VALUES)
    return parts | {name: "".join(pieces)}


@pytest.mark.parametrize("parts", [XLSX, ODS], ids=["xlsx", "ods"])
def test_changed_xml_gives_numbers_or_a_clear_error(tmp_path, parts, capfd):
    generator, results = random.Random(0), 0
    for _ in range(40):
        (tmp_path / "book").write_bytes(zipped(mutated(parts, generator)))
        try:
            with warnings.catch_warnings(action="ignore", category=SweepWarning):
                assert np.isfinite(np.asarray(read_array(tmp_path / "book"))).all()
            results += 1
        except SweepError as error:
            assert str(tmp_path / "book") in str(error)
    assert 0 < results < 40
    assert capfd.readouterr().err == ""
