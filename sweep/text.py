"""The one place where what people typed or saved becomes text, TOML tables and numbers."""

import codecs
import math
import os
import re
import tomllib
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from sweep.errors import SweepError, SweepWarning

MAX_BYTES = 500_000_000
MAX_TOML_BYTES = 2_000_000
MAX_TOML_DEPTH = 50

MINUS_SIGNS = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2212\ufe63\uff0d", "-"))
UNSIGNED_NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_NUMBER = re.compile(rf"[+-]?{UNSIGNED_NUMBER}")

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x1f]")
ZIP_SIGNATURE = b"PK\x03\x04"
OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"
_OTHER_FORMATS = {
    (ZIP_SIGNATURE,): (
        "a workbook (.xlsx, .ods) or other zip archive. Only tables and arrays are read from "
        "workbooks, and not through a pipe. Save it as plain text"
    ),
    (OLD_OFFICE_SIGNATURE,): "an old Office file (.xls, .doc). Save it as CSV or plain text",
    (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"): "a netCDF file. Name the text file instead",
    (b"\x1f\x8b",): "compressed with gzip. Unpack it first",
    (b"{\\rtf",): "rich text (RTF). Save it as plain text",
}

# Tried in order on the line that TOML rejects.
_TOML_SLIPS = {
    "[“”„‘’]": 'Replace the curly quotes with straight ones (").',
    r"[\xa0\u2000-\u200b\u202f]": "Replace the non-breaking or invisible space with a plain one.",
    r"(?:^|[{,])\s*(?=[\w.]*[^\x00-\x7f])[\w.]+\s*=": (
        'Put a name with Greek or accented letters in quotes, as in "α" = 0.5.'
    ),
    r"^[^=\"']+'\s*=|^\s*d\w+/dt\s*=": 'Use the bare variable as the key, as in x = "r*x".',
    r"=\s*[+-]?\d+,\d+\s*(?:#|$)": "Write a decimal point, as in 0.5; a list needs [brackets].",
    r"[=\[,]\s*[\u2010-\u2013\u2212][\d.]": "Type the minus sign as a plain hyphen (-).",
    r"[=\[,]\s*[+-]?(?:\.\d|\d+\.(?![\d.]))": "Put a digit on both sides of the point, as in 0.5.",
    r"=\s*(?:True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r'"[^"\\]*\\': "Put text that has a backslash in 'single quotes'.",
    r"=\s*(?:#|$)": "Give a value after the = sign.",
    r"^[^=]*=\s*[^\s\"'\[{]": 'Put an expression or a word in quotes, as in x = "r*x".',
    r"^\s*\w+\s*:": "Write name = value, with an equals sign.",
}
_TOML_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^"\\\n])*"'''
    r"""|'''.*?'{3,5}|'[^'\n]*'|#[^\n]*|[\w-]+|[\n=,\[\]{}]""",
    re.DOTALL,
)
_LONG_DOTTED_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:\\.|[^"\\\n])*+"|'[^'\n]*+')[ \t]*+){{{MAX_TOML_DEPTH}}}"""
)


def parse_number(text: str) -> float | None:
    """The finite number that `text` spells with a decimal point, or None."""
    if not text.isascii():
        # Only full-width forms are folded: NFKC as a whole would turn 10² into 102.
        text = re.sub("[\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
        text = text.translate(MINUS_SIGNS).replace("\u200b", "")
    text = text.strip()
    if _NUMBER.fullmatch(text) and math.isfinite(value := float(text)):
        return value
    return None


def excerpt(text: str, length: int = 60) -> str:
    """A user's text in quotes, short enough for a message."""
    text = text.strip()
    return repr(text if len(text) <= length else text[:length] + "...")


def read_text(
    path: str | os.PathLike[str],
    what: str = "file",
    *,
    max_bytes: int = MAX_BYTES,
    counted: Callable[[str], str] = str,
) -> str:
    """A text file in any usual encoding, with "\\n" line ends. Messages call it `what`.

    `counted` empties a format's comments, in which any bytes may stand, and keeps the line ends.
    """
    subject = f"The {what} {os.fspath(path)}"
    data = read_bytes(path, what, max_bytes)
    for signatures, description in _OTHER_FORMATS.items():
        if data.startswith(signatures):
            raise SweepError(f"{subject} is not plain text: it is {description}.")
    text, guessed = _decode(data, subject)
    # DOS programs end a file with Ctrl-Z; a CSV written in text mode on Windows has CR CR LF.
    text = text.rstrip("\x1a").replace("\ufeff", "").replace("\r\r\n", "\n")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    checked = counted(text)
    if control := _CONTROL_CHARACTER.search(checked):
        raise SweepError(
            f"{subject} holds binary data ({control[0]!r} on line "
            f"{_line_at(checked, control.start())}). Save it as plain text in UTF-8."
        )
    if guessed:
        _report_guess(checked, subject)
    return text


def read_bytes(name: str | os.PathLike[str], what: str, max_bytes: int) -> bytes:
    path, subject = Path(name), f"The {what} {os.fspath(name)}"
    try:
        if path.is_dir():
            raise IsADirectoryError
        with path.open("rb") as file:
            # A pipe or a device reports no size, so the read is bounded as well.
            data = None if path.stat().st_size > max_bytes else file.read(max_bytes + 1)
    except FileNotFoundError:
        raise SweepError(f"{subject} does not exist. Check its name and folder.") from None
    except IsADirectoryError:
        raise SweepError(f"{subject} is a folder. Name a file inside it.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise SweepError(
            f"{subject} cannot be read ({reason}). Check its name and permissions."
        ) from None
    if data is None or len(data) > max_bytes:
        raise SweepError(
            f"{subject} is larger than the limit of {max_bytes:,} bytes. Is it the right file?"
        )
    return data


def _decode(data: bytes, subject: str) -> tuple[str, bool]:
    """The text, and whether its code page is a guess."""
    encoding = _evident_encoding(data)
    try:
        return data.decode(encoding or "utf-8"), False
    except UnicodeDecodeError as error:
        if encoding is None:
            return data.decode("cp1252", errors="replace"), True
        raise SweepError(
            f"{subject} begins as {encoding.upper()} text but is damaged or binary at byte "
            f"{error.start}. Save it again as plain text in UTF-8."
        ) from None


def _evident_encoding(data: bytes) -> str | None:
    if data.startswith(codecs.BOM_UTF8):
        return "utf-8"
    for encoding in _WIDE_ENCODINGS:
        if data.startswith("\ufeff".encode(encoding)):
            return encoding
    if b"\0" not in (head := data[:4096]):
        return None
    # Without a mark, only the right width and byte order give mostly printable ASCII.
    for encoding in _WIDE_ENCODINGS:
        sample = head.decode(encoding, errors="replace")
        if 2 * len(re.findall(r"[ -~\t\r\n]", sample)) > len(sample):
            return encoding
    return None


def _report_guess(text: str, subject: str) -> None:
    """Code pages agree on ASCII, so a guess matters only for other letters outside comments."""
    doubtful = list(re.finditer(r"(?m)^(?![ \t]*#).*[^\x00-\x7f].*", text))
    for line in doubtful:
        if "\ufffd" in line[0]:
            raise SweepError(
                f"{subject} is in an unknown code page: line {_line_at(text, line.start())} is "
                "neither UTF-8 nor Windows-1252. Save it as UTF-8."
            )
    if doubtful:
        warnings.warn(
            f"{subject} is not UTF-8, so its code page was taken to be Windows-1252. Line "
            f"{_line_at(text, doubtful[0].start())} then reads {excerpt(doubtful[0][0])}. "
            "If that is wrong, save the file as UTF-8.",
            SweepWarning,
            stacklevel=3,
        )


def _line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def read_toml(path: str | os.PathLike[str], what: str = "file") -> dict[str, Any]:
    """The contents of a TOML file. A syntax error names its line and the likely slip."""
    text = read_text(path, what, max_bytes=MAX_TOML_BYTES)
    name = os.fspath(path)
    too_deep = SweepError(f"{name}: nested more than {MAX_TOML_DEPTH} levels deep. Flatten it.")
    if _LONG_DOTTED_KEY.search(text):  # tomllib needs quadratic time and memory for these
        raise too_deep
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise SweepError(f"{name}, {_explain_toml(str(error), text)}") from None
    except RecursionError:
        raise too_deep from None
    except ValueError:
        raise SweepError(f"{name}: a number has thousands of digits. Shorten it.") from None
    level: list[Any] = [document]
    for _ in range(MAX_TOML_DEPTH + 1):
        groups = (group.values() if isinstance(group, dict) else group for group in level)
        level = [item for group in groups for item in group if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return document


def _explain_toml(complaint: str, text: str) -> str:
    reason, _, place = complaint.rpartition(" (at ")
    found = re.match(r"line (\d+)", place)
    number = int(found[1]) if found else _line_at(text, len(text.rstrip()))
    line = text.split("\n")[number - 1]
    if re.search("overwrite|twice|Duplicate|redefine", reason):
        remedy = "Give each key and each [section] only once."
    else:
        slips = (hint for slip, hint in _TOML_SLIPS.items() if re.search(slip, line[:300]))
        remedy = next(slips, "Check the quotes, brackets and commas here and just above.")
    return f"line {number}: {excerpt(line)} is not valid TOML ({reason[:100]}). {remedy}"


def line_of_key(text: str, *keys: str) -> int | None:
    """The line of valid TOML on which the nested key, or the table, `keys` first appears."""
    return next((line for path, line in _toml_keys(text) if path[: len(keys)] == keys), None)


def _toml_keys(text: str) -> Iterator[tuple[tuple[str, ...], int]]:
    """The full path and line of every key, since tomllib keeps no positions."""
    table: tuple[str, ...] = ()
    path: tuple[str, ...] = ()
    brackets: list[tuple[str, tuple[str, ...]]] = []
    key: list[str] | None = []  # None while a value is being passed over
    line = 1
    for token in _TOML_TOKEN.findall(text):
        line += token.count("\n")
        if token == "\n":
            key = key if brackets else []
        elif token in ("]", "}") and brackets:
            path, key = brackets.pop()[1], None
        elif key is None:
            if token in ("[", "{"):
                brackets.append((token, path))
            if token in ("{", ",") and brackets and brackets[-1][0] == "{":
                key = []
        elif token == "]":
            table, key = tuple(key), None
            yield table, line
        elif token == "=":
            path, key = (*(brackets[-1][1] if brackets else table), *key), None
            yield path, line
        elif token[0] not in "[#":
            key.append(_unquoted(token))


def _unquoted(key: str) -> str:
    try:
        return next(iter(tomllib.loads(f"{key} = 0"))) if key[0] in "\"'" else key
    except tomllib.TOMLDecodeError:
        return key
