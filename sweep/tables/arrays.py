"""From a file to a vector or a matrix, with its names if it has any."""

import os
from typing import TYPE_CHECKING

import numpy as np

from sweep.tables.layout import read_sheet
from sweep.tables.links import read_links
from sweep.tables.matrix import read_matrix
from sweep.tables.npy import is_npy, read_npy

if TYPE_CHECKING:
    import pandas as pd


def read_array(path: str | os.PathLike[str]) -> "np.ndarray | pd.Series | pd.DataFrame":
    """The finite float64 numbers of a CSV, workbook or .npy file: a NumPy array, unless named.

    One row or one column of text is a vector. A list of links gives a square matrix with a row
    for each consumer. A square matrix that names only one side has those names on both.
    """
    if is_npy(path):
        return read_npy(path)
    sheet = read_sheet(path)
    values, rows, columns = read_links(sheet) or read_matrix(sheet)
    if 1 in values.shape:
        names = rows if values.shape[1] == 1 else columns
        return _series(values.ravel(), names) if names else values.ravel()
    if not rows and not columns:
        return values
    if values.shape[0] == values.shape[1]:
        rows, columns = rows or columns, columns or rows
    import pandas as pd  # slow to load, and most arrays have no names

    return pd.DataFrame(values, index=rows, columns=columns)


def _series(values: np.ndarray, names: list[str]) -> "pd.Series":
    import pandas as pd

    return pd.Series(values, index=names)
