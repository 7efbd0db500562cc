"""The merged file while it grows, in a folder that belongs to one job at a time.

A job takes a draft over by renaming its folder, which shuts out the last owner, dead or alive.
"""

import contextlib
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from sweep import journal
from sweep.running.folders import remove_if_stale

_FILE = "draft.nc"


def _new_name(folder: Path) -> Path:
    return folder / f"merge-{uuid.uuid4().hex}"


def new_draft(folder: Path) -> Path:
    (own := _new_name(folder)).mkdir()
    return own / _FILE


def taken_over(folder: Path) -> Path | None:
    """The longest draft that has a commit to go back to."""
    lengths = {}
    for path in folder.glob(f"merge-*/{_FILE}"):
        with contextlib.suppress(OSError):
            if journal.journal_of(path).exists():
                lengths[path.parent] = path.stat().st_size
    longest, own = max(lengths, key=lengths.__getitem__, default=None), _new_name(folder)
    remove_if_stale({*folder.glob("merge-*"), *folder.glob(".*.tmp")} - {longest})
    with contextlib.suppress(OSError):
        return longest and longest.rename(own) / _FILE
    return None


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
