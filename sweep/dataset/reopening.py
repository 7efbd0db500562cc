"""A result that is read bit by bit, perhaps by other processes, and opened as often as needed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import CachingFileManager, NetCDF4DataStore
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from sweep import atomic
from sweep.errors import SweepError


@dataclass(unsafe_hash=True)
class _Opener:
    """Refuses a file that now holds another study: its values would get the old coordinates."""

    open_file: Callable[[Path], Any]
    path: Path
    study: str | None = field(default=None, compare=False)
    # Kept, since dask's other threads outlive the error, and netCDF is not thread-safe.
    is_replaced: bool = field(default=False, compare=False)

    def __call__(self, mode: str) -> Any:
        if not self.is_replaced:
            file = self.open_file(self.path)
            study = str(getattr(file, "study", ""))
            if self.study in (None, study):
                self.study = study
                return file
            file.close()
            self.is_replaced = True
        raise SweepError(
            f"{self.path} has been replaced by another study since this dataset was opened. "
            "Open it again, with sweep.open_dataset."
        )


class _Handle(CachingFileManager):
    """Lets go of its file when that is to be replaced. Unpickling calls `__init__` too."""

    def __init__(self, opener: _Opener, **options: Any) -> None:
        super().__init__(opener, **options)
        self.path = opener.path
        atomic.close_when_in_the_way(self)


def opened(open_file: Callable[[Path], Any], path: Path) -> xr.Dataset:
    handle = _Handle(_Opener(open_file, path), mode="r", lock=NETCDF4_PYTHON_LOCK)
    try:
        store = NetCDF4DataStore(handle, mode="r")
        dataset = xr.open_dataset(store, engine="store", decode_times=False, decode_timedelta=False)
    except BaseException:
        handle.close()
        raise
    dataset.encoding["source"] = str(path)
    return dataset
