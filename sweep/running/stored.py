"""Runs that go to a file: merging their parts, and opening them."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from sweep import atomic, checks
from sweep.dataset import netcdf, provenance
from sweep.dataset.assemble import LAZY_BYTES, lazily
from sweep.dataset.variables import result_bytes
from sweep.errors import SweepError, SweepWarning
from sweep.plan import as_ranges
from sweep.running.claiming import claim, unless_finished_elsewhere, writing
from sweep.running.executors import on_threads, usable_cores
from sweep.running.folders import discard, folder_of, output_of
from sweep.running.merging import DamagedBlock, Merge
from sweep.running.parts import Parts
from sweep.schema.declaration import Arrays

if TYPE_CHECKING:
    import xarray as xr


class Unfinished(SweepError):
    """Blocks must be computed before there can be a merge."""


def _unfinished_error(parts: Parts, missing: set[int]) -> Unfinished:
    return Unfinished(
        f"{parts.output} is unfinished: {len(missing)} of {len(parts.plan.blocks)} blocks are "
        f"missing or damaged ({as_ranges(sorted(missing))}). Compute them with `sweep resume`, or "
        "submit the run again."
    )


def merge_parts(parts: Parts, threads: int) -> None:
    blocks = parts.plan.blocks
    stamps = parts.finished(blocks)
    parts.check_folder()
    if missing := set(blocks) - stamps.keys():
        raise _unfinished_error(parts, missing)
    job = Merge(parts, parts.attributes(stamps.values()), threads)
    try:
        with writing(parts.output):
            # In a thread, so that Ctrl-C does not land in the middle of a call from HDF5.
            on_threads(lambda _, stop: job.run(stop), [0], 1)
    except DamagedBlock as damage:
        # All the damage is found at once, so that one more round of jobs mends it.
        rest = blocks[damage.block :]
        missing = set(rest) - parts.audited(rest).keys()
        raise _unfinished_error(parts, missing | {damage.block}) from None
    parts.check_folder()
    discard(parts.folder)
    parts.warn_if_mixed({stamp.version for stamp in stamps.values()})


def unfinished(path: Path) -> Parts | None:
    if Parts.exist(path):
        return Parts(path)
    if not path.exists():
        raise SweepError(f"There is no result or unfinished run at {path}. Check the name.")
    return None


def merge_at(path: Path, overwrite: bool, workers: int | None) -> bool:
    """Returns whether it is this call that wrote the file, and so in today's format."""
    threads = usable_cores() if workers is None else checks.whole(workers, "workers")
    found = unfinished(path)
    if parts := found and claim(path, found.study, found.plan, overwrite, is_shard=True):
        with unless_finished_elsewhere(parts):
            merge_parts(parts, threads)
            return True
    return False


def merge(
    output: str | os.PathLike[str], *, overwrite: bool = False, workers: int | None = None
) -> xr.Dataset:
    """Join the parts of a finished run, such as its shards, into `output`.

    A merge that was interrupted goes on from where it was. `workers` is as in `run`.
    """
    merge_at(path := output_of(output), overwrite, workers)
    return netcdf.read(path)


def _so_far(parts: Parts) -> xr.Dataset:
    is_small = result_bytes(parts.study) <= LAZY_BYTES
    done = (parts.audited if is_small else parts.finished)(parts.plan.blocks)

    def fetch(block: int, name: str) -> Arrays | None:
        if block not in done:
            return None
        # To leave one variable blank would make the others lie, as if every species had died.
        if (part := parts.load(block, name)) is None:
            raise SweepError(
                f"Block {block} of {parts.output} is damaged, or has just been merged. Resume the "
                "run if it is unfinished, and open it again."
            )
        return part.arrays

    dataset = lazily(parts.study, parts.plan, fetch)
    dataset.attrs |= parts.attributes(done.values())
    if missing := len(parts.plan.blocks) - len(done):
        dataset.attrs[provenance.MISSING_BLOCKS] = missing
    return dataset.compute(scheduler="synchronous") if is_small else dataset


def open_dataset(output: str | os.PathLike[str]) -> xr.Dataset:
    """A stored result, finished or not. Cells that are not yet done are `not_computed`."""
    path = output_of(output)
    wants_parts = path != atomic.named(output) or not path.exists()
    if (parts := unfinished(path) if wants_parts else None) is None:
        if Parts.exist(path):
            warnings.warn(
                f"This is the earlier result in {path}, which an unfinished run may replace. To "
                f"see that run, name {folder_of(path)}.",
                SweepWarning,
                stacklevel=2,
            )
        return netcdf.read(path)
    return _so_far(parts)
