"""The one place where the netCDF library is given the name of a file."""

from __future__ import annotations

import contextlib
import errno
import mmap
import os
import shutil
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from sweep.dataset.spelling import ENCODING, spelling
from sweep.errors import SweepError

if TYPE_CHECKING:
    import xarray as xr

# HDF5's locks are unreliable on NFS and Lustre, and not needed: a file never changes once named.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")


class _Renamed:
    """Acts as the `netCDF4.Dataset` that the library knows by another name than `path`.

    Not a subclass: netCDF4's destructor can crash on those.
    """

    __slots__ = ("_file", "_on_close", "_path")  # so that even `__dict__` is the file's

    def __init__(self, path: Path, file: Any, on_close: contextlib.ExitStack) -> None:
        self._path, self._file, self._on_close = path, file, on_close

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self.__slots__:
            super().__setattr__(name, value)
        else:
            setattr(self._file, name, value)

    def __getitem__(self, name: str) -> Any:
        return self._file[name]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def filepath(self) -> str:
        return str(self._path)

    def close(self) -> None:
        with self._on_close:
            self._file.close()


def _by_spelling(name: Path, mode: Any) -> Any:
    import netCDF4

    try:
        return netCDF4.Dataset(name, mode, encoding=ENCODING)
    except UnicodeDecodeError:  # netCDF4 failed, and then failed to put the name in its message.
        raise OSError(errno.EINVAL, "NetCDF: damaged, of another format, or not writable") from None


def _mapped(path: Path, on_close: contextlib.ExitStack) -> Any:
    """For reading without a name. Only the pages that are used come into memory."""
    import netCDF4

    with path.open("rb") as file:
        pages = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    mapped = netCDF4.Dataset("mapped", memory=pages)
    on_close.enter_context(pages)
    return mapped


def _staged(path: Path, mode: Any, on_close: contextlib.ExitStack) -> Any:
    """For writing without a name: in the temporary folder, until it is closed."""
    stage = Path(on_close.enter_context(tempfile.TemporaryDirectory()), "staged.nc")
    if (name := spelling(stage)) is None:
        raise SweepError(
            f"The netCDF library cannot take the name of {path.parent}, nor of the temporary "
            "folder. Choose a folder with only plain letters and digits in its path."
        )
    if mode != "w":
        shutil.copyfile(path, stage)
    staged = _by_spelling(name, mode)
    on_close.callback(shutil.copyfile, stage, path)
    return staged


def netcdf_file(path: Path, mode: Any = "r") -> Any:
    """A `netCDF4.Dataset`, or one that acts as such, whatever the letters in `path`."""
    path = path.absolute()  # so that the library cannot take the name for an address
    name = spelling(path)
    if name is not None and str(path).isascii():
        return _by_spelling(name, mode)
    # Python can say why a file is out of reach, where the library's message would be lost.
    path.open("rb" if mode == "r" else "ab").close()
    with contextlib.ExitStack() as on_close:
        if name is not None:
            file = _by_spelling(name, mode)
        elif mode == "r":
            file = _mapped(path, on_close)
        else:
            file = _staged(path, mode, on_close)
        return _Renamed(path, file, on_close.pop_all())


def open_xarray(path: Path) -> xr.Dataset:
    """Opened, not read; the caller closes it."""
    from sweep.dataset.reopening import opened

    return opened(netcdf_file, path.absolute())


def write_xarray(dataset: xr.Dataset, path: Path) -> None:
    """For a dataset that fits in memory."""
    from xarray.backends import DummyFileManager, NetCDF4DataStore

    # CF allows no missing values in coordinates.
    encoding = {name: {"_FillValue": None} for name in dataset.coords}
    with netcdf_file(path, "w") as file:
        store = NetCDF4DataStore(DummyFileManager(file))
        dataset.compute().dump_to_store(store, encoding=encoding)
