"""An unfinished run on disk: the folder OUT.nc.parts, with the study and one file for each block.

A block counts as done only if its file reads back whole, for this study. Nothing here takes a
lock: files appear by renaming, and two writers of one block write the same data.
"""

import contextlib
import hashlib
import os
import shutil
import time
import uuid
import warnings
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.npyio import NpzFile

from sweep import atomic, checks
from sweep.dataset import migration, netcdf, provenance
from sweep.dataset.assemble import coordinate_values, study_of
from sweep.dataset.derive import completed
from sweep.dataset.variables import variables_of
from sweep.errors import SweepError, SweepWarning
from sweep.running.blocks import Plan
from sweep.schema.declaration import Arrays
from sweep.schema.variables import FILLED, ORIGINAL
from sweep.study import record
from sweep.study.study import Study
from sweep.version import __version__

_STUDY_FILE = "study.nc"
_STALE_SECONDS = 600
_DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile)


class Stamp(NamedTuple):
    """When a block was computed, and by which version."""

    began: float
    ended: float
    version: str


class Part(NamedTuple):
    arrays: Arrays
    stamp: Stamp


def folder_of(output: Path) -> Path:
    return output.with_name(output.name + ".parts")


def discard(folder: Path) -> None:
    """Renamed first, so that a kill half-way leaves nothing that looks like a run."""
    doomed = folder.with_name(f".{uuid.uuid4().hex}.tmp")
    with contextlib.suppress(FileNotFoundError):
        folder.rename(doomed)
    shutil.rmtree(doomed, ignore_errors=True)


class _Header(NamedTuple):
    """What the study's file holds."""

    study: Study
    attrs: Mapping[str, Any]  # in today's format
    stored_attrs: Mapping[str, Any]


def _read_header(folder: Path) -> _Header:
    try:
        with netcdf.open_file(path := folder / _STUDY_FILE) as stored:
            current = migration.upgraded(stored, path)
            header = _Header(study_of(current), current.attrs, stored.attrs)
        checks.whole(current.attrs.get("block_size"), "block_size")
    except migration.NewerFormat:
        raise
    except SweepError as error:
        raise SweepError(f"{error} To start afresh, remove {folder}.") from None
    return header


class Parts:
    def __init__(self, output: Path, header: _Header | None = None) -> None:
        self.output, self.folder = output, folder_of(output)
        self.study, attrs, stored_attrs = header or _read_header(self.folder)
        block_size = int(attrs["block_size"])
        self.record: str = attrs["study"]
        self.defaults = provenance.defaults_in(attrs)
        self.begun_by = provenance.versions_in(attrs)[0]
        self.plan = Plan(self.study.grid.size, block_size)
        # Of the text as it was stored, so that every version gives its blocks the same key.
        self._digest = hashlib.sha256(f"{block_size}{stored_attrs['study']}".encode()).hexdigest()
        # The first release may also add blocks to a run that a later one began.
        is_first_release = "sweep_versions" not in stored_attrs
        self._unstamped_by = self.begun_by if is_first_release else provenance.FIRST_RELEASE
        self._warned_of: set[str] = set()

    @classmethod
    def create(cls, output: Path, study: Study, plan: Plan) -> "Parts":
        """If another job is first, its folder is the one that opens."""
        draft = output.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            draft.mkdir()
            with atomic.replacing(draft / _STUDY_FILE) as temporary:
                attrs = netcdf.write_skeleton(study, temporary, block_size=plan.block_size)
            try:
                draft.rename(folder_of(output))
            except OSError:
                if not folder_of(output).exists():
                    raise
                return cls(output)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        # From the record, as it will be for any job that resumes the run.
        recorded = record.from_record(attrs["study"], coordinate_values(study.grid))
        return cls(output, _Header(recorded, attrs, attrs))

    @staticmethod
    def exist(output: Path) -> bool:
        folder = folder_of(output)
        return os.path.lexists(folder) and not (folder.is_dir() and not any(folder.iterdir()))

    @property
    def may_overwrite(self) -> bool:
        """Whether the run was begun with `overwrite`, which its merge must honour."""
        return (self.folder / "overwrite").exists()

    def allow_overwrite(self) -> None:
        (self.folder / "overwrite").touch()

    def remove_leftovers(self) -> None:
        """What killed writers left. A killed merge leaves as much as the parts themselves."""
        for leftover in self.folder.glob(".*.tmp"):
            with contextlib.suppress(OSError):
                if time.time() - leftover.stat().st_mtime > _STALE_SECONDS:
                    leftover.unlink()

    def path_of(self, block: int) -> Path:
        return self.folder / f"block-{block:07}.npz"

    def _with_refinement(self, names: Iterable[str]) -> list[str]:
        refinement = ["source", FILLED.name] if self.study.settings.refine else []
        return list(dict.fromkeys([*names, *refinement]))

    def store(self, block: int, arrays: Arrays, seconds: float) -> None:
        names = self._with_refinement(variable.name for variable in variables_of(self.study))
        stamps = {
            "key": f"{self._digest}-{block}",
            "worked": [time.time() - seconds, time.time()],
            "sweep_version": __version__,
            "format_version": migration.current_format(),
        }
        with atomic.replacing(self.path_of(block)) as temporary, temporary.open("wb") as file:
            np.savez(file, **{name: arrays[name] for name in names}, **stamps)  # type: ignore[arg-type]

    def _arrays(self, archive: NpzFile, names: Iterable[str], path: Path) -> Arrays:
        """In today's format. A KeyError means that the block lacks what every block has."""
        wanted = self._with_refinement(names)
        steps = migration.steps_from(int(archive.get("format_version", 1)), path)
        if not steps and set(wanted) <= set(archive):
            return {name: archive[name] for name in wanted}
        arrays = dict(archive)
        for step in steps:
            arrays = step.block(arrays)
        if lacking := {v.name for v in variables_of(self.study) if v in ORIGINAL} - arrays.keys():
            raise KeyError(lacking)
        arrays = completed(self.study, arrays)
        return {name: arrays[name] for name in wanted}

    def load(self, block: int, *names: str) -> Part | None:
        """These variables, or all; None if the part is missing or damaged. Zip checks each one."""
        path, wanted = self.path_of(block), names or [v.name for v in variables_of(self.study)]
        try:
            with path.open("rb") as file, NpzFile(file, allow_pickle=False) as archive:
                if str(archive["key"]) != f"{self._digest}-{block}":
                    return None
                arrays = self._arrays(archive, wanted, path)
                began, ended = archive["worked"]
                version = str(archive.get("sweep_version", self._unstamped_by))
                return Part(arrays, Stamp(began, ended, version))
        except migration.NewerFormat:
            raise
        except _DAMAGE:
            return None

    def finished(self, blocks: Iterable[int]) -> dict[int, Stamp]:
        """Those of `blocks` that are whole."""
        loaded = ((block, self.load(block)) for block in blocks)
        return {block: part.stamp for block, part in loaded if part is not None}

    def attributes(self, stamps: Iterable[Stamp]) -> dict[str, str]:
        """The attributes of a result that is made of these blocks."""
        versions = {stamp.version for stamp in stamps}
        return provenance.attributes(versions or [self.begun_by], self.defaults)

    def warn_if_mixed(self, versions: set[str]) -> None:
        if len(versions) > 1 and not versions <= self._warned_of:
            self._warned_of |= versions
            warnings.warn(
                f"{self.output} mixes blocks computed by foodweb-sweep "
                f"{' and '.join(provenance.oldest_first(versions))}, whose labels may differ. Its "
                "attribute sweep_versions records that. For one version throughout, let it "
                "finish, and run it again with --overwrite (overwrite=True).",
                SweepWarning,
                stacklevel=2,
            )

    def warn_before_adding(self, stamps: Iterable[Stamp]) -> None:
        """`stamps` are those already read: a shard has read only its own."""
        versions = {__version__, *(stamp.version for stamp in stamps)}
        if self.begun_by not in versions:
            parts = (self.load(block, "outcome") for block in self.plan.blocks)
            if any(part and part.stamp.version == self.begun_by for part in parts):
                versions.add(self.begun_by)
        self.warn_if_mixed(versions)
