"""The one place where the netCDF library is given the name of a file."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr

# HDF5's locks are unreliable on NFS and Lustre, and not needed: a file never changes once named.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")


def netcdf_file(path: Path, mode: Any = "r") -> Any:
    """A `netCDF4.Dataset`."""
    import netCDF4

    # Absolute, so that the library cannot take the name for an address.
    return netCDF4.Dataset(path.absolute(), mode)


def open_xarray(path: Path) -> xr.Dataset:
    """Opened, not read; the caller closes it."""
    import xarray as xr

    return xr.open_dataset(
        path.absolute(), engine="netcdf4", decode_times=False, decode_timedelta=False
    )


def write_xarray(dataset: xr.Dataset, path: Path) -> None:
    # CF allows no missing values in coordinates.
    encoding = {name: {"_FillValue": None} for name in dataset.coords}
    dataset.to_netcdf(path, engine="netcdf4", encoding=encoding)
