"""Fills the frame of a result with chunks, which any thread may have compressed.

netCDF can do neither that nor write through a `JournalledFile`, so h5py does, the file being HDF5.
"""

import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep import deflate
from sweep.dataset.assemble import expanded
from sweep.dataset.library import netcdf_file
from sweep.dataset.tiles import Tile
from sweep.dataset.variables import cell_shape, name_in, variables_of
from sweep.dataset.writing import chunk_sides
from sweep.schema.declaration import Arrays
from sweep.study.study import Study

Piece = tuple[Arrays, slice]  # a block, and which of its cells


class Packer:
    """The chunks of a tile are one for each variable."""

    def __init__(self, study: Study) -> None:
        self._study, self.sides = study, chunk_sides(study)
        self._shapes = [(variable, cell_shape(study, variable)) for variable in variables_of(study)]

    def _chunk(self, values: NDArray[Any], tile: Tile) -> bytes:
        if not self.sides:  # A single cell is stored plainly.
            return values.tobytes()
        if tile.shape != self.sides:  # At the grid's edge a chunk is still whole.
            inside, values = (
                values,
                np.zeros_like(values, shape=self.sides + values.shape[len(self.sides) :]),
            )
            values[tuple(map(slice, tile.shape))] = inside
        return deflate.compressed(values.reshape(-1).view(np.uint8))

    def pack(self, tile: Tile, pieces: Sequence[Piece]) -> list[bytes]:
        chunks = []
        for variable, shape in self._shapes:
            arrays = [expanded(self._study, variable, *piece) for piece in pieces]
            values: NDArray[Any] = np.concatenate(arrays, dtype=variable.dtype)
            chunks.append(self._chunk(values.reshape(tile.shape + shape), tile))
        return chunks


class ChunkFile:
    """The frame of a study's result, open in `file`. It is consistent only when closed."""

    def __init__(self, study: Study, file: Any) -> None:
        import h5py

        self._hdf = h5py.File(file, "r+")
        try:
            self._targets = [self._hdf[name_in(study, v.name)] for v in variables_of(study)]
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._hdf.close()

    def put(self, tile: Tile, chunks: Sequence[bytes]) -> None:
        for target, chunk in zip(self._targets, chunks, strict=True):
            if tile.box:
                target.id.write_direct_chunk(_corner(tile, target), chunk)
            else:
                target[...] = np.frombuffer(chunk, target.dtype).reshape(target.shape)

    def get(self, tile: Tile) -> list[bytes]:
        return [target.id.read_direct_chunk(_corner(tile, target))[1] for target in self._targets]


def _corner(tile: Tile, target: Any) -> tuple[int, ...]:
    return tuple(side.start for side in tile.box) + (0,) * (target.ndim - len(tile.box))


def checksum(chunks: Iterable[bytes], so_far: int) -> int:
    for chunk in chunks:
        so_far = zlib.crc32(chunk, so_far)
    return so_far


def frame_checksum(path: Path) -> int:
    """Of everything but the chunks."""
    with netcdf_file(path) as file:
        file.set_auto_maskandscale(False)
        found = zlib.crc32(repr(file.__dict__).encode())
        for name, variable in file.variables.items():
            found = zlib.crc32(repr((name, variable.shape, variable.__dict__)).encode(), found)
            if variable.chunking() == "contiguous":
                values = variable[...]
                data = ascii(values.tolist()).encode() if values.dtype == object else values.data
                found = zlib.crc32(data, found)
        return found
