"""A web from a file."""

import os
from typing import TYPE_CHECKING

import numpy as np

from sweep.tables import read_array
from sweep.webs.checking import checked

if TYPE_CHECKING:
    import pandas as pd


def read(path: str | os.PathLike[str]) -> "np.ndarray | pd.DataFrame":
    """A web from a matrix with a row for each consumer, or from a list of links.

    It is a DataFrame if the file names its species. A .npy file may hold a stack of webs.
    A workbook's sheet is named as in lake.xlsx#Links.
    """
    web = read_array(path)
    checked(web, os.fspath(path))
    return web
