"""NumPy's own files, whose header is checked before anything is loaded."""

import math
import os
import tokenize
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from sweep.errors import SweepError
from sweep.text import MAX_BYTES

_SAVE_AGAIN = "Save it again with numpy.save(file, numpy.asarray(values, float))."


def is_npy(path: str | os.PathLike[str]) -> bool:
    """By name or by content. What cannot be opened is left for the text reader to explain."""
    file = Path(path)
    try:
        if not file.is_file():  # a look at a pipe would use up its first bytes
            return False
        with file.open("rb") as stream:
            return stream.read(6) == npy.MAGIC_PREFIX or file.suffix.lower() in (".npy", ".npz")
    except (OSError, ValueError):
        return False


def read_npy(path: str | os.PathLike[str]) -> np.ndarray:
    file = os.fspath(path)
    with Path(path).open("rb") as stream:
        shape, by_columns, dtype = _header(stream, file)
        size = math.prod(shape)
        if dtype.kind not in "biuf":
            raise SweepError(
                f"{file} holds values of type {dtype}, not real numbers. {_SAVE_AGAIN}"
            )
        if not 1 <= len(shape) <= 3 or min(shape) < 1:
            raise SweepError(
                f"{file} holds an array of shape {shape}. Save a vector, a matrix or a stack of "
                "matrices, with at least one number."
            )
        if 8 * size > MAX_BYTES:
            raise SweepError(
                f"{file} holds an array of shape {shape}, which is over the limit of "
                f"{MAX_BYTES // 8:,} numbers. Split it into several files."
            )
        data = stream.read(size * dtype.itemsize)
    if len(data) < size * dtype.itemsize:
        raise SweepError(f"{file} is cut short: it lacks part of its shape {shape}. {_SAVE_AGAIN}")
    stored = np.frombuffer(data, dtype).reshape(shape, order="F" if by_columns else "C")
    values = np.array(stored, dtype=np.float64, order="C")
    if not (finite := np.isfinite(values)).all():
        place = np.unravel_index(finite.argmin(), shape)
        raise SweepError(
            f"{file}: the entry at [{', '.join(map(str, place))}], counted from 0, is "
            f"{values[place]}. Give a finite number, or 0 for no link."
        )
    return values


def _header(stream: BinaryIO, file: str) -> tuple[tuple[int, ...], bool, np.dtype]:
    try:
        if npy.read_magic(stream) == (1, 0):
            return npy.read_array_header_1_0(stream)
        return npy.read_array_header_2_0(stream)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
        raise SweepError(
            f"{file} is not a .npy file of one array, or is damaged. {_SAVE_AGAIN}"
        ) from None
