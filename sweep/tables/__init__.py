"""Tables of points, as spreadsheets, R and people save them. See docs/tables.md."""

from sweep.tables.reader import read_table

__all__ = ["read_table"]
