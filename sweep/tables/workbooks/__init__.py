"""One sheet of an .xlsx or .ods workbook, as rows of cells.

Calamine reads the values, but it gives errors and formulas without a result as empty cells, and
it aborts its process when memory runs out. So `xlsx` and `ods` first survey the sheet for what it
would miss, and `isolation` then hands it that sheet alone, in a process of its own.
"""
