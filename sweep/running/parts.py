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
import zipfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from sweep import atomic, checks
from sweep.dataset import netcdf
from sweep.dataset.assemble import skeleton, study_of
from sweep.dataset.derive import Arrays
from sweep.dataset.variables import FILLED, variables_of
from sweep.errors import SweepError
from sweep.running.blocks import Plan
from sweep.study.study import Study

_STUDY_FILE = "study.nc"
_STALE_SECONDS = 600
_DAMAGE = (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile)


def folder_of(output: Path) -> Path:
    return output.with_name(output.name + ".parts")


def discard(folder: Path) -> None:
    """Renamed first, so that a kill half-way leaves nothing that looks like a run."""
    doomed = folder.with_name(f".{uuid.uuid4().hex}.tmp")
    with contextlib.suppress(FileNotFoundError):
        folder.rename(doomed)
    shutil.rmtree(doomed, ignore_errors=True)


class Parts:
    def __init__(self, output: Path) -> None:
        self.output, self.folder = output, folder_of(output)
        try:
            with netcdf.open_file(self.folder / _STUDY_FILE) as stored:
                self.record: str = stored.attrs["study"]
                self.study = study_of(stored)
                block_size = checks.whole(stored.attrs.get("block_size"), "block_size")
        except SweepError as error:
            raise SweepError(f"{error} To start afresh, remove {self.folder}.") from None
        self.plan = Plan(self.study.grid.size, block_size)
        self._digest = hashlib.sha256(f"{block_size}{self.record}".encode()).hexdigest()

    @classmethod
    def create(cls, output: Path, study: Study, plan: Plan) -> "Parts":
        """If another job is first, its folder is the one that opens."""
        draft = output.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            draft.mkdir()
            with atomic.replacing(draft / _STUDY_FILE) as temporary:
                netcdf.write_plain(
                    skeleton(study).assign_attrs(block_size=plan.block_size), temporary
                )
            try:
                draft.rename(folder_of(output))
            except OSError:
                if not folder_of(output).exists():
                    raise
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        return cls(output)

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

    def store(self, block: int, arrays: Arrays, seconds: float) -> None:
        stamps = {"key": f"{self._digest}-{block}", "worked": [time.time() - seconds, time.time()]}
        with atomic.replacing(self.path_of(block)) as temporary, temporary.open("wb") as file:
            np.savez(file, **arrays, **stamps)  # type: ignore[arg-type]

    def load(self, block: int, *names: str) -> Arrays | None:
        """These variables, or all; None if the part is missing or damaged. Zip checks each one."""
        wanted = [*(names or (variable.name for variable in variables_of(self.study))), "worked"]
        wanted += ["source", FILLED.name] if self.study.settings.refine else []
        with contextlib.suppress(*_DAMAGE), self.path_of(block).open("rb") as file:
            part = np.lib.npyio.NpzFile(file, allow_pickle=False)
            if str(part["key"]) == f"{self._digest}-{block}":
                return {name: part[name] for name in wanted}
        return None

    def finished(self, blocks: Iterable[int]) -> dict[int, tuple[float, float]]:
        """Those of `blocks` that are whole, with the times at which each began and ended."""
        loaded = ((block, self.load(block)) for block in blocks)
        return {block: tuple(part["worked"]) for block, part in loaded if part is not None}
