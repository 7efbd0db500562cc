"""The study of an unfinished run, as its folder holds it."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from sweep import atomic, checks
from sweep.dataset import migration, netcdf
from sweep.dataset.assemble import coordinate_values, study_of
from sweep.dataset.writing import write_skeleton
from sweep.errors import SweepError
from sweep.plan import Plan
from sweep.running import receipts
from sweep.running.folders import STUDY_FILE, block_files
from sweep.study import record
from sweep.study.study import Study


class DamagedStudy(SweepError):
    """The folder's blocks cannot be used, unless its study is given again."""


def _digest(block_size: int, text: str) -> str:
    return hashlib.sha256(f"{block_size}{text}".encode()).hexdigest()


class Header(NamedTuple):
    study: Study
    attrs: Mapping[str, Any]  # in today's format
    stored_attrs: Mapping[str, Any]

    @property
    def plan(self) -> Plan:
        return Plan(self.study.grid.size, int(self.attrs["block_size"]))

    @property
    def digest(self) -> str:
        """Of the text as it was stored, so that every version gives its blocks the same key."""
        return _digest(self.plan.block_size, self.stored_attrs["study"])

    def issue_receipt(self, folder: Path) -> None:
        number = int(self.stored_attrs["format_version"])
        receipts.issue_for_study(folder, self.plan, self.digest, number)


def write_header(folder: Path, study: Study, plan: Plan) -> Header:
    with atomic.replacing(folder / STUDY_FILE) as temporary:
        attrs = write_skeleton(study, temporary, block_size=plan.block_size)
    # From the record, as it will be for any job that resumes the run.
    header = Header(record.from_record(attrs["study"], coordinate_values(study.grid)), attrs, attrs)
    header.issue_receipt(folder)
    return header


def read_header(folder: Path) -> Header:
    if os.path.lexists(path := folder / STUDY_FILE) and not os.access(path, os.R_OK):
        raise SweepError(f"You may not read {path}. Change the permissions of the files there.")
    try:
        with netcdf.open_file(path) as stored:
            current = migration.upgraded(stored, path)
            header = Header(study_of(current), current.attrs, stored.attrs)
        checks.whole(current.attrs.get("block_size"), "block_size")
        outline = receipts.outline_of(folder)
        is_as_begun = outline is None or header.digest.startswith(outline.key)
        columns = coordinate_values(header.study.grid)
        if not (is_as_begun and record.has_its_columns(header.attrs["study"], columns)):
            raise SweepError(f"{path} has changed since the run began.")
    except migration.NewerFormat:
        raise
    except (SweepError, RuntimeError) as error:
        raise DamagedStudy(
            f"{error} The command that began the run can put its study back, on the same machine "
            f"and version. To start afresh and lose {len(block_files(folder))} finished blocks, "
            f"use --overwrite (overwrite=True), or remove {folder}."
        ) from None
    return header


def restore_header(folder: Path, study: Study) -> Header | None:
    """In place of a damaged one, if its receipt shows that it was of this very study."""
    if outline := receipts.outline_of(folder):
        digest = _digest(outline.plan.block_size, record.to_json(study))
        if digest.startswith(outline.key):
            return write_header(folder, study, outline.plan)
    return None
