"""Whether a study may use an output, and the parts that it adds to."""

import contextlib
import os
import shutil
import warnings
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from sweep import atomic
from sweep.dataset import migration, netcdf, provenance
from sweep.dataset.assemble import coordinate_values
from sweep.dataset.variables import result_bytes
from sweep.errors import SweepError, SweepWarning
from sweep.models.formats.registry import known_suffixes
from sweep.plan import Plan
from sweep.running.folders import bytes_in, discard, folder_of, remove_leftovers
from sweep.running.header import DamagedStudy, restore_header
from sweep.running.parts import Parts
from sweep.study import record
from sweep.study.record import Record
from sweep.study.study import Study

_OTHER_FORMATS = (".csv", ".tsv", ".xlsx", ".ods", ".png", ".pdf", ".svg")
# Measurements are seldom compressed further.
_BEST_COMPRESSION = 20


def gigabytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e8 else f"{size / 1e6:,.1f} MB"


@contextlib.contextmanager
def writing(output: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:  # netCDF reports a full disk as either.
        is_in_parts = isinstance(error, PermissionError) and folder_of(output).exists()
        raise SweepError(
            f"Cannot write {output}{f' or its parts, {folder_of(output).name}' * is_in_parts}: "
            f"{getattr(error, 'strerror', None) or error}. Finished blocks are kept. Check the "
            "disk's space and permissions, then run the same command again."
        ) from None


def _difference(
    stored: Record, defaults: Mapping[str, Any], wanted: Record, left_to_default: Collection[str]
) -> str:
    """A setting that the command leaves out may have the default of the version that began the
    run: so the same command finishes it, whatever the default is now."""
    accepted = {key: defaults[key] for key in left_to_default if key in defaults}
    return record.difference(stored, wanted, accepted)


def _stored_difference(output: Path, wanted: Record, left_to_default: Collection[str] = ()) -> str:
    try:
        with netcdf.open_file(output) as file:
            stored = migration.upgraded(file, output)
            if "outcome" not in stored:
                return "no outcomes"
            if provenance.MISSING_BLOCKS in stored.attrs:
                return "it was saved from an unfinished run"
            defaults = provenance.defaults_in(stored.attrs)
            held = Record(stored.attrs["study"], stored.coords)
            return _difference(held, defaults, wanted, left_to_default)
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
    """Yields `output`, known to be writable. An error removes the empty folders made for it."""
    path = atomic.named(output)
    new = [folder for folder in path.parents if not os.path.lexists(folder)]
    try:
        yield atomic.writable(path)
    except Exception:
        with contextlib.suppress(OSError):
            for folder in new:
                folder.rmdir()
        raise


def _check_room(study: Study, output: Path) -> None:
    # The parts and the merged file exist side by side for a moment; refined parts are small.
    needed = result_bytes(study) * (1.1 if study.settings.refine else 2)
    free = shutil.disk_usage(output.parent).free
    if needed <= free or needed <= (room := free + bytes_in(folder_of(output))):
        return
    problem = (
        f"{study.grid.size:,} cells need {gigabytes(needed)} of disk before compression, and "
        f"{output.parent} has {gigabytes(free)} free."
    )
    remedy = "Store fewer variables with --keep (keep=), or use fewer cells or another folder."
    if needed > _BEST_COMPRESSION * room:
        raise SweepError(f"{problem} {remedy}")
    warnings.warn(f"{problem} It may not fit. {remedy}", SweepWarning, stacklevel=2)


def _parts_at(output: Path, study: Study, may_discard: bool) -> Parts | None:
    if not Parts.exist(output):
        return None
    try:
        return Parts(output)
    except DamagedStudy:
        if not Parts.exist(output):  # Another job has just merged them.
            return None
        with writing(output):
            if header := restore_header(folder_of(output), study):
                return Parts(output, header)
            if may_discard:
                discard(folder_of(output))
                return None
        raise


def claim(output: Path, study: Study, plan: Plan, overwrite: bool, is_shard: bool) -> Parts | None:
    """The parts to add to; None if `output` already holds this study's result."""
    if output.suffix.lower() in (*_OTHER_FORMATS, *known_suffixes()):
        raise SweepError(
            f"{output}: a run is stored as netCDF. Name it {output.stem}.nc; then `sweep export` "
            "makes a table of it, and `sweep plot` a picture."
        )
    wanted = Record(record.to_json(study), coordinate_values(study.grid))
    remove_leftovers(folder_of(output))

    def change_from(parts: Parts) -> str:
        return _difference(parts.record, parts.defaults, wanted, study.left_to_default)

    parts = _parts_at(output, study, may_discard=overwrite and not is_shard)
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
            f"Finish that with `sweep resume`, choose another output, or {remedy}."
        )
    if not is_shard:
        atomic.check_replaceable(output)
    if not (is_shard and parts):  # A thousand shards need not each add up the parts.
        _check_room(study, output)
    with writing(output):
        if change:
            discard(folder_of(output))
        if change or parts is None:
            parts = Parts.create(output, study, plan)
            if change_from(parts):
                return claim(output, study, plan, False, is_shard)
        parts.begin_writing(overwrite)
    return parts
