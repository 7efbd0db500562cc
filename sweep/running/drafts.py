"""The merged file while it grows, in a folder that belongs to one job at a time.

A job takes a draft over by renaming it, after which the last owner cannot publish it. But that one
may only be suspended, with the file open. So what is published is then a copy.
"""

import contextlib
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from sweep import journal
from sweep.running.folders import remove_if_stale


def _new_name(folder: Path) -> Path:
    unique = uuid.uuid4().hex[:16]
    return folder / f"merge-{unique}" / f"{unique}.nc"


def new_draft(folder: Path) -> Path:
    (draft := _new_name(folder)).parent.mkdir()
    return draft


def taken_over(folder: Path) -> Path | None:
    """The longest draft that has a commit to go back to."""
    lengths = {}
    for path in folder.glob("merge-*/*.nc"):
        with contextlib.suppress(OSError):
            if journal.journal_of(path).exists():
                lengths[path] = path.stat().st_size
    longest, own = max(lengths, key=lengths.__getitem__, default=None), _new_name(folder)
    leftovers = {*folder.glob("merge-*"), *folder.glob(".*.tmp")}
    remove_if_stale(leftovers - {longest and longest.parent})
    if longest is None:
        return None
    try:
        longest.parent.rename(own.parent)
        # The file too, since a client of NFS can still reach a folder by the name that it had.
        return own.with_name(longest.name).rename(own)
    except OSError:
        return None


def private_copy(draft: Path) -> Path:
    for earlier in draft.parent.glob("*.copy"):
        earlier.unlink()
    return shutil.copyfile(draft, draft.with_suffix(".copy"))


def drop(draft: Path) -> None:
    shutil.rmtree(draft.parent, ignore_errors=True)


@contextlib.contextmanager
def unless_taken(draft: Path) -> Iterator[None]:
    """An error is none if another job has the draft by now. Otherwise what was committed stays."""
    try:
        yield
    except Exception:
        if draft.parent.exists():
            if not journal.journal_of(draft).exists():
                drop(draft)
            raise
