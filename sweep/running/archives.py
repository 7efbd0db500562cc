"""Compressed NumPy archives, written fast and read with every checksum tried."""

import io
import threading
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from sweep import deflate

_SUFFIX = ".npy"
# NumPy reads a header with Python's parser, which in 3.11 can fail if two threads are in it.
_PARSING = threading.Lock()


def write_archive(file: BinaryIO, arrays: Mapping[str, Any]) -> None:
    """As `numpy.savez_compressed`, which can take longer than the cells did."""
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=deflate.LEVEL) as archive:
        for name, values in arrays.items():
            with archive.open(name + _SUFFIX, "w", force_zip64=True) as member:
                # Should zipfile ever rename this, it will use its own, to the same effect.
                member._compressor = deflate.zip_compressor()  # type: ignore[attr-defined]
                np.lib.format.write_array(member, np.asarray(values), allow_pickle=False)


class Archive(Mapping[str, NDArray[Any]]):
    """NumPy's own reader stops where an array's header tells it to, and so can miss damage."""

    def __init__(self, file: BinaryIO) -> None:
        self._zip = zipfile.ZipFile(file)
        self._names = [name.removesuffix(_SUFFIX) for name in self._zip.namelist()]

    def __getitem__(self, name: str) -> NDArray[Any]:
        content = io.BytesIO(self._zip.read(name + _SUFFIX))
        with _PARSING:
            return np.asarray(np.lib.format.read_array(content, allow_pickle=False))

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
