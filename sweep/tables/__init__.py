"""Tables and arrays, as spreadsheets, R and people save them. See docs/tables.md and webs.md."""

from sweep.tables.arrays import read_array
from sweep.tables.reader import read_table
from sweep.tables.workbooks.address import names_workbook

__all__ = ["names_workbook", "read_array", "read_table"]
