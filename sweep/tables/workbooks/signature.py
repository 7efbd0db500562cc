"""Whether a file is a workbook, going by its first bytes."""

from pathlib import Path

from sweep.errors import SweepError
from sweep.tables.workbooks.address import names_workbook
from sweep.text import OLD_OFFICE_SIGNATURE, ZIP_SIGNATURE

SAVE_AGAIN = "Open it in your spreadsheet program, and save it as .xlsx, .ods or CSV."


def is_workbook(file: str) -> bool:
    """What cannot be opened is left for the text reader to explain."""
    try:
        if not Path(file).is_file():  # a look at a pipe would use up its first bytes
            return False
        with Path(file).open("rb") as stream:
            head = stream.read(64)
    except (OSError, ValueError):
        return False
    markup = head.lstrip(b"\xef\xbb\xbf \t\r\n").lower()
    if names_workbook(file) and markup.startswith((b"<?xml", b"<!doctype", b"<html", b"<table")):
        raise SweepError(f"{file} is a web page or XML under a workbook's name. {SAVE_AGAIN}")
    return head.startswith((ZIP_SIGNATURE, OLD_OFFICE_SIGNATURE))
