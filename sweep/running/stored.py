"""Runs that go to a file: claiming the output, merging its parts, and opening it."""

from __future__ import annotations

import contextlib
import os
import shutil
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep import atomic
from sweep.dataset import migration, netcdf, provenance
from sweep.dataset.assemble import LAZY_BYTES, lazily
from sweep.dataset.variables import result_bytes
from sweep.errors import SweepError
from sweep.models.formats.registry import known_suffixes
from sweep.running.blocks import Plan
from sweep.running.parts import Parts, Stamp, discard, folder_of
from sweep.schema.declaration import Arrays
from sweep.study import record
from sweep.study.study import Study

if TYPE_CHECKING:
    import xarray as xr

_OTHER_FORMATS = (".csv", ".tsv", ".xlsx", ".ods", ".png", ".pdf", ".svg")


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


def _difference(
    stored: str, defaults: Mapping[str, Any], wanted: str, left_to_default: Collection[str]
) -> str:
    """A setting that the command leaves out may have the default of the version that began the
    run: so the same command finishes it, whatever the default is now."""
    accepted = {key: defaults[key] for key in left_to_default if key in defaults}
    return record.difference(stored, wanted, accepted)


def _stored_difference(output: Path, wanted: str, left_to_default: Collection[str] = ()) -> str:
    try:
        with netcdf.open_file(output) as file:
            stored = migration.upgraded(file, output)
            if "outcome" not in stored:
                return "no outcomes"
            defaults = provenance.defaults_in(stored.attrs)
            return _difference(stored.attrs["study"], defaults, wanted, left_to_default)
    except migration.NewerFormat:
        return "it is from a newer foodweb-sweep"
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


@contextlib.contextmanager
def tidy_on_error(output: Any) -> Iterator[Path]:
    """Yields `output`, known to be writable. An error takes away the folders made since, unless
    they hold work."""
    path = atomic.named(output)
    parts, new = folder_of(path), [folder for folder in path.parents if not os.path.lexists(folder)]
    was_begun = os.path.lexists(parts)
    try:
        yield atomic.writable(path)
    except Exception:
        with contextlib.suppress(OSError):
            if not was_begun and not any(parts.rglob("block-*.npz")):
                discard(parts)
            for folder in new:
                folder.rmdir()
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

    def change_from(parts: Parts) -> str:
        return _difference(parts.record, parts.defaults, wanted, study.left_to_default)

    parts = Parts(output) if Parts.exist(output) else None
    change = change_from(parts) if parts else ""
    overwrite |= parts is not None and not change and parts.may_overwrite
    if output.exists() and not overwrite:
        if change := _stored_difference(output, wanted, study.left_to_default):
            raise SweepError(
                f"{output} exists, and differs from this study: {change}. Choose another "
                "output, or replace it with --overwrite (overwrite=True)."
            )
        if parts and not change_from(parts):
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
            if change_from(parts):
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

    stamps: list[Stamp] = []

    def blocks() -> Iterator[tuple[range, Arrays]]:
        for block in parts.plan.blocks:
            if (part := parts.load(block)) is None:
                raise missing_error()
            stamps.append(part.stamp)
            yield parts.plan.cells_of(block), part.arrays

    if not all(parts.path_of(block).exists() for block in parts.plan.blocks):
        raise missing_error()
    parts.remove_leftovers()
    with writing(parts.output), atomic.replacing(parts.output, parts.folder) as temporary:
        netcdf.write_blocks(parts.study, blocks(), temporary)
        netcdf.add_attributes(temporary, parts.attributes(stamps))
    discard(parts.folder)
    parts.warn_if_mixed({stamp.version for stamp in stamps})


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
        part = parts.load(block, name) if block in done else None
        return None if part is None else part.arrays

    dataset = lazily(parts.study, parts.plan.block_size, fetch)
    dataset.attrs |= parts.attributes(done.values())
    return dataset.compute(scheduler="synchronous") if dataset.nbytes <= LAZY_BYTES else dataset
