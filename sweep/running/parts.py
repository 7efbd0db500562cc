"""An unfinished run on disk: the folder OUT.nc.parts, with the study and one file for each block.

A block enters a result only if its file reads back whole, for this study. Nothing here takes a
lock: files appear by renaming, and two writers of one block write the same data.
"""

import contextlib
import os
import shutil
import time
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from sweep import atomic
from sweep.dataset import migration, provenance
from sweep.dataset.assemble import coordinate_values
from sweep.dataset.derive import completed
from sweep.dataset.variables import names_in_blocks, variables_of
from sweep.errors import SweepError, SweepWarning
from sweep.plan import Plan
from sweep.running import folders
from sweep.running.archives import Archive, write_archive
from sweep.running.header import Header, read_header, write_header
from sweep.running.receipts import Receipts, Stamp, outline_of
from sweep.schema.declaration import Arrays
from sweep.schema.variables import ORIGINAL
from sweep.study.record import Record
from sweep.study.study import Study
from sweep.version import __version__


class Part(NamedTuple):
    arrays: Arrays
    stamp: Stamp
    facts: os.stat_result  # of the file that was read


class Parts:
    def __init__(self, output: Path, header: Header | None = None) -> None:
        self.output, self.folder = output, folders.folder_of(output)
        self._header = header = header or read_header(self.folder)
        self.study, self.plan, self._digest = header.study, header.plan, header.digest
        self.record = Record(header.attrs["study"], coordinate_values(self.study.grid))
        self.defaults = provenance.defaults_in(header.attrs)
        self.begun_by = provenance.versions_in(header.attrs)[0]
        self._receipts = Receipts(self.folder, self._digest)
        # The first release may also add blocks to a run that a later one began.
        is_first_release = "sweep_versions" not in header.stored_attrs
        self._unstamped_by = self.begun_by if is_first_release else provenance.FIRST_RELEASE
        self._warned_of: set[str] = set()
        self._only_reads = True
        self._is_new = False

    @classmethod
    def create(cls, output: Path, study: Study, plan: Plan) -> "Parts":
        """If another job is first, its folder is the one that opens."""
        draft = folders.scratch_beside(folder := folders.folder_of(output))
        try:
            draft.mkdir()
            header = write_header(draft, study, plan)
            try:
                atomic.rename(draft, folder)
            except OSError:
                if not folder.exists():
                    raise
                return cls(output)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        parts = cls(output, header)
        parts._is_new = True
        return parts

    @contextlib.contextmanager
    def undone_on_error(self) -> Iterator[None]:
        """An error takes the folder away again, if this job made it and it holds no work."""
        try:
            yield
        except Exception:
            with contextlib.suppress(OSError, SweepError):
                self.check_folder()
                if self._is_new and not folders.block_files(self.folder):
                    folders.discard(self.folder)
            raise

    @staticmethod
    def exist(output: Path) -> bool:
        return folders.holds_a_run(folders.folder_of(output))

    @property
    def may_overwrite(self) -> bool:
        """Whether the run was begun with `overwrite`, which its merge must honour."""
        return (self.folder / "overwrite").exists()

    def begin_writing(self, overwrite: bool) -> None:
        """From now on, whatever is read and found whole gets its receipt."""
        self._only_reads = False
        self._header.issue_receipt(self.folder)
        if overwrite:
            (self.folder / "overwrite").touch()

    def check_folder(self) -> None:
        """A job may outlive its run, and must then keep out of the next one's way."""
        if (outline := outline_of(self.folder)) and not self._digest.startswith(outline.key):
            raise SweepError(
                f"Another study has taken over {self.output}, so this job stops. To have both, "
                "run this one again with another output."
            )

    def path_of(self, block: int) -> Path:
        return folders.block_path(self.folder, block)

    def _found_at(self, block: int) -> Path:
        """The first release had no shelves."""
        return path if (path := self.path_of(block)).exists() else self.folder / path.name

    def store(self, block: int, arrays: Arrays, seconds: float) -> None:
        path, stamp = self.path_of(block), Stamp(time.time() - seconds, time.time(), __version__)
        stamps = {
            "worked": [stamp.began, stamp.ended],
            "sweep_version": stamp.version,
            "format_version": migration.current_format(),
            "key": f"{self._digest}-{block}",  # Last, so that a cut list of contents lacks it.
        }
        self.check_folder()
        if path.parent != self.folder:
            path.parent.mkdir(exist_ok=True)
        with atomic.replacing(path) as temporary:
            with temporary.open("wb") as file:
                write_archive(file, arrays | stamps)
            self._receipts.issue(block, temporary.stat(), stamp)

    def _arrays(self, archive: Archive, names: Iterable[str], path: Path) -> Arrays:
        """In today's format. A KeyError means that the block lacks what every block has."""
        wanted = names_in_blocks(self.study, names)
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

    def _read(self, block: int, names: Iterable[str]) -> Part | None:
        with (path := self._found_at(block)).open("rb") as file:
            facts, archive = os.fstat(file.fileno()), Archive(file)
            if str(archive["key"]) != f"{self._digest}-{block}":
                return None
            began, ended = archive["worked"]
            stamp = Stamp(began, ended, str(archive.get("sweep_version", self._unstamped_by)))
            return Part(self._arrays(archive, names, path), stamp, facts)

    def load(self, block: int, *names: str) -> Part | None:
        """These variables, or all; None if the part is missing or damaged."""
        try:
            return self._read(block, names)
        except (migration.NewerFormat, MemoryError):
            raise
        except Exception:  # A changed byte can make zipfile and zlib raise almost anything.
            return None

    def _checked(self, block: int) -> Stamp | None:
        """Reads all of the part, whatever its receipt says, and puts that right."""
        if (part := self.load(block)) is None:
            if not self._only_reads and self._found_at(block).exists():
                self.check_folder()
                self._receipts.withdraw(block)
            return None
        if not self._only_reads:
            self._receipts.issue(block, part.facts, part.stamp)
        return part.stamp

    def audited(self, blocks: Iterable[int]) -> dict[int, Stamp]:
        """Those of `blocks` that read back whole."""
        return {block: stamp for block in blocks if (stamp := self._checked(block))}

    def finished(self, blocks: Iterable[int]) -> dict[int, Stamp]:
        """Those of `blocks` that are whole, as far as is known: only doubtful ones are read."""
        whole, doubtful = self._receipts.survey(blocks if isinstance(blocks, range) else {*blocks})
        return whole | self.audited(doubtful)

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
