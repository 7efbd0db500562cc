"""Runs that go to a file: claiming the output, merging its parts, and opening it."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

import xarray as xr

from sweep import atomic
from sweep.dataset import netcdf
from sweep.dataset.assemble import LAZY_BYTES, lazily
from sweep.dataset.derive import Arrays
from sweep.dataset.variables import result_bytes
from sweep.errors import SweepError
from sweep.models.formats.registry import known_suffixes
from sweep.running.blocks import Plan
from sweep.running.parts import Parts, discard, folder_of
from sweep.study import record
from sweep.study.study import Study

_OTHER_FORMATS = (".csv", ".tsv", ".xlsx", ".png", ".pdf", ".svg")


def gigabytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e8 else f"{size / 1e6:,.1f} MB"


@contextlib.contextmanager
def writing(output: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:  # netCDF reports a full disk as either.
        raise SweepError(
            f"Cannot write {output}: {getattr(error, 'strerror', None) or error}. Finished blocks "
            "are kept. Check the disk's space and permissions, then run the same command again."
        ) from None


def _stored_difference(output: Path, wanted: str) -> str:
    try:
        with netcdf.open_file(output) as stored:
            whole = "outcome" in stored
            return record.difference(stored.attrs["study"], wanted) if whole else "no outcomes"
    except (ValueError, TypeError):
        return "it is not a result of sweep"


@contextlib.contextmanager
def unless_finished_elsewhere(parts: Parts) -> Iterator[None]:
    """Another job of the same study may merge the parts and take their folder away."""
    try:
        yield
    except SweepError:
        output = parts.output
        if parts.folder.exists() or not output.exists() or _stored_difference(output, parts.record):
            raise


def _check_room(study: Study, output: Path) -> None:
    # The parts and the merged file exist side by side for a moment; refined parts are small.
    needed = result_bytes(study) * (1.1 if study.settings.refine else 2)
    held = 0
    for part in folder_of(output).glob("*"):
        with contextlib.suppress(OSError):
            held += part.stat().st_size
    if needed - held > (free := shutil.disk_usage(output.parent).free):
        raise SweepError(
            f"{study.grid.size:,} cells need {gigabytes(needed)} of disk, and {output.parent} has "
            f"{gigabytes(free)} free. Use fewer cells or starts, or another folder."
        )


def claim(output: Path, study: Study, plan: Plan, overwrite: bool, is_shard: bool) -> Parts | None:
    """The parts to add to; None if `output` already holds this study's result."""
    if output.suffix.lower() in (*_OTHER_FORMATS, *known_suffixes()):
        raise SweepError(
            f"{output}: a run is stored as netCDF. Name it {output.stem}.nc; then `sweep export` "
            "makes a table of it, and `sweep plot` a picture."
        )
    wanted = record.to_json(study)
    parts = Parts(output) if Parts.exist(output) else None
    change = record.difference(parts.record, wanted) if parts else ""
    overwrite |= parts is not None and not change and parts.may_overwrite
    if output.exists() and not overwrite:
        if change := _stored_difference(output, wanted):
            raise SweepError(
                f"{output} exists, and differs from this study: {change}. Choose another "
                "output, or replace it with --overwrite (overwrite=True)."
            )
        if parts and not record.difference(parts.record, wanted):
            discard(parts.folder)
        return None
    # Shards start together, and one could discard what another has just begun.
    if change and (is_shard or not overwrite):
        remedy = (
            "remove that folder" if is_shard else "discard it with --overwrite (overwrite=True)"
        )
        raise SweepError(
            f"{folder_of(output)} holds an unfinished run of a different study: {change}. "
            f"Choose another output, or {remedy}."
        )
    _check_room(study, output)
    with writing(output):
        if change:
            discard(folder_of(output))
        if change or parts is None:
            parts = Parts.create(output, study, plan)
            if record.difference(parts.record, wanted):
                return claim(output, study, plan, False, is_shard)
        if overwrite:
            parts.allow_overwrite()
    return parts


def as_ranges(numbers: list[int]) -> str:
    present = set(numbers)
    firsts = [n for n in numbers if n - 1 not in present]
    lasts = [n for n in numbers if n + 1 not in present]
    spans = [f"{a}" if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True)]
    return ", ".join(spans[:12]) + (", ..." if len(spans) > 12 else "")


def merge_parts(parts: Parts) -> None:
    def missing_error() -> SweepError:
        missing = sorted(set(parts.plan.blocks) - parts.finished(parts.plan.blocks).keys())
        return SweepError(
            f"{parts.output} is unfinished: {len(missing)} of {len(parts.plan.blocks)} blocks are "
            f"missing or damaged ({as_ranges(missing)}). Run the same command again to redo them."
        )

    def blocks() -> Iterator[tuple[range, Arrays]]:
        for block in parts.plan.blocks:
            if (arrays := parts.load(block)) is None:
                raise missing_error()
            yield parts.plan.cells_of(block), arrays

    if not all(parts.path_of(block).exists() for block in parts.plan.blocks):
        raise missing_error()
    parts.remove_leftovers()
    with writing(parts.output), atomic.replacing(parts.output, parts.folder) as temporary:
        netcdf.write_blocks(parts.study, blocks(), temporary)
    discard(parts.folder)


def unfinished(path: Path) -> Parts | None:
    if Parts.exist(path):
        return Parts(path)
    if not path.exists():
        raise SweepError(f"There is no result or unfinished run at {path}. Check the name.")
    return None


def merge(output: str | os.PathLike[str], *, overwrite: bool = False) -> xr.Dataset:
    """Join the parts of a finished run, such as its shards, into `output`."""
    path = Path(output).expanduser()
    found = unfinished(path)
    if parts := found and claim(path, found.study, found.plan, overwrite, is_shard=True):
        with unless_finished_elsewhere(parts):
            merge_parts(parts)
    return netcdf.read(path)


def open_dataset(output: str | os.PathLike[str]) -> xr.Dataset:
    """A stored result, finished or not. Cells that are not yet done are `not_computed`."""
    path = Path(output).expanduser()
    parts = None if path.exists() else unfinished(path)
    if parts is None:
        return netcdf.read(path)
    done = parts.finished(parts.plan.blocks)

    def fetch(block: int, name: str) -> Arrays | None:
        return parts.load(block, name) if block in done else None

    dataset = lazily(parts.study, parts.plan.block_size, fetch)
    return dataset.compute(scheduler="synchronous") if dataset.nbytes <= LAZY_BYTES else dataset
