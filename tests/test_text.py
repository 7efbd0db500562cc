import contextlib
import tomllib
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep.errors import SweepError, SweepWarning
from sweep.text import line_of_key, parse_number, read_text, read_toml

pytestmark = pytest.mark.filterwarnings("error")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "saved.txt"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_every_encoding_and_line_end_gives_the_same_text(saved, encoding, mark, end):
    assert read_text(saved(f"{mark}α = 1{end}b = 2{end}".encode(encoding))) == "α = 1\nb = 2\n"


def test_a_guessed_code_page_warns_unless_only_comments_depend_on_it(saved):
    assert read_text(saved("# Müller\na".encode("cp1252"))) == "# Müller\na"
    with pytest.warns(SweepWarning, match="Windows-1252. Line 2"):
        assert read_text(saved("site\nZürich".encode("cp1252"))) == "site\nZürich"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04rest", r"\.xlsx"),
        (b"\x89HDF\r\n\x1a\n", "netCDF"),
        (b"CDF\x01\0\0", "netCDF"),
        (b"{\\rtf1 a}", "rich text"),
        (b"\0" * 64, "binary"),
        (b"a\nb\x01", "binary.*line 2"),
        (b"\xff\xfea\0b", "UTF-16.*damaged"),
        (b"a\n\x81b", "unknown code page: line 2"),
    ],
)
def test_other_content_is_named(saved, content, message):
    with pytest.raises(SweepError, match=message):
        read_text(saved(content))


def test_unusable_paths(tmp_path, saved):
    with pytest.raises(SweepError, match=r"The table .*absent\.csv does not exist"):
        read_text(tmp_path / "absent.csv", "table")
    with pytest.raises(SweepError, match="is a folder"):
        read_text(tmp_path)
    with pytest.raises(SweepError, match="cannot be read"):
        read_text(tmp_path / ("x" * 5000))
    with pytest.raises(SweepError, match="limit of 3 bytes"):
        read_text(saved("four"), max_bytes=3)


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("x = “r*x”", "curly quotes"),
        ("x = r*x", "in quotes"),
        ("x = 2*y", "in quotes"),
        ("α = 0.5", "Greek"),
        ("a = 0,5", "decimal point"),
        ("a = −1", "minus sign"),
        ("a = .5", "both sides"),
        ("a = [1., 2]", "both sides"),
        ("a\xa0= 1", "non-breaking"),
        ("a = True", "lower case"),
        ('x\' = "r*x"', "bare variable"),
        ('a = "C:\\Users"', "single quotes"),
        ("a =", "Give a value"),
        ("a: 1", "equals sign"),
        ("b = 2", "only once"),
        ("a = [1, 2", "brackets"),
    ],
)
def test_toml_slips_get_their_line_and_a_remedy(saved, line, hint):
    with pytest.raises(SweepError, match=rf"saved\.txt, line 3: .*{hint}"):
        read_toml(saved(f"[model]\nb = 1\n{line}\n"), "model file")


@pytest.mark.parametrize(
    "text",
    ["a = " + "[" * 5000, "a = " + "[" * 99 + "]" * 99, "a." * 50_000 + "a = 1", "a=" + "9" * 5000],
    ids=["open", "closed", "dotted", "digits"],
)
def test_absurd_toml_is_refused(saved, text):
    with pytest.raises(SweepError, match=r"deep|digits"):
        read_toml(saved(text), "study")


DOCUMENT = """\
note = '''
[parameters]
a = 1'''
[parameters]  # b = 2
a = 1
"\\u03b1" = { value = 2, unit = "a = [" }
[ axes . 'd 1' ]
values = [
  [1.5, 2], { first = 0 },
]
range.last = 3
[[runs]]
a = {}
b = 1
"""


@pytest.mark.parametrize(
    ("keys", "line"),
    [
        (("note",), 1),
        (("parameters",), 4),
        (("parameters", "a"), 5),
        (("parameters", "α", "unit"), 6),
        (("axes",), 7),
        (("axes", "d 1", "values", "first"), 9),
        (("axes", "d 1", "range", "last"), 11),
        (("runs", "b"), 14),
        (("parameters", "b"), None),
        (("a",), None),
    ],
)
def test_line_of_key(keys, line):
    assert line_of_key(DOCUMENT, *keys) == line


def test_read_toml(saved):
    assert read_toml(saved(DOCUMENT.encode("utf-16")), "study") == tomllib.loads(DOCUMENT)


def test_parse_number():
    typed = {" 1.5 ": 1.5, "−2": -2, "1e−3": 0.001, "\xa0.5": 0.5, "+5.": 5, "１２": 12}
    assert {text: parse_number(text) for text in typed} == typed
    for text in ["", "1_0", "nan", "inf", "1e999", "0x10", "1,5", "10²", "1 2", "--1"]:
        assert parse_number(text) is None


@seeded
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_printed_numbers_come_back(value):
    assert parse_number(repr(value)) == value


@seeded
@given(st.binary() | st.text("ab1α=.,[]{}\"'\\#\n -").map(str.encode))
def test_any_file_gives_a_result_or_a_clear_error(saved, content):
    with warnings.catch_warnings(), contextlib.suppress(SweepError):
        warnings.simplefilter("ignore", SweepWarning)
        text = read_text(saved(content))
        line_of_key(text, "a", "b")
        for key in read_toml(saved(content), "study"):
            assert line_of_key(text, key) is not None
