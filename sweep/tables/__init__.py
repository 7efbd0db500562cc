"""Tables and arrays, as spreadsheets, R and people save them. See docs/tables.md and webs.md."""

from sweep.tables.arrays import read_array
from sweep.tables.reader import read_table

__all__ = ["read_array", "read_table"]
