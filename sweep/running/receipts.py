"""Receipts: empty files whose names say that a file of an unfinished run is whole, and what it is.

One stands only while its file has the same size and time of change. So what is done can be told
without reading a byte, and any part that has been touched since is read and checked instead.
"""

import contextlib
import os
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote

from sweep.plan import Plan
from sweep.running.folders import STUDY_FILE, block_files, names_in, shelf_of

_FOLDER = "receipts"
_KEY_LENGTH = 12


class Stamp(NamedTuple):
    """When a block was computed, and by which version."""

    began: float
    ended: float
    version: str


class Outline(NamedTuple):
    """What the study's receipt says."""

    plan: Plan
    key: str  # the beginning of the study's digest
    format_number: int
    still_stands: bool


class Survey(NamedTuple):
    whole: dict[int, Stamp]
    doubtful: list[int]  # the blocks whose parts have no receipt


def _seal(facts: os.stat_result) -> str:
    return f"{facts.st_size:x}-{facts.st_mtime_ns:x}"


def _issue(folder: Path, name: str) -> None:
    # A missing receipt costs only time. The run's own folder is not made again, if it has gone.
    with contextlib.suppress(OSError):
        if not (path := folder / _FOLDER / name).parent.exists():
            (folder / _FOLDER).mkdir(exist_ok=True)
            path.parent.mkdir(exist_ok=True)
        path.touch()


def issue_for_study(folder: Path, plan: Plan, digest: str, format_number: int) -> None:
    facts = [plan.cells, plan.block_size, digest[:_KEY_LENGTH], format_number]
    _issue(folder, "_".join(map(str, ["study", _seal((folder / STUDY_FILE).stat()), *facts])))


def outline_of(folder: Path) -> Outline | None:
    outlines = []
    for name in names_in(folder / _FOLDER):
        with contextlib.suppress(ValueError):
            _, seal, cells, block_size, key, number = name.split("_")
            stands = False
            with contextlib.suppress(OSError):
                stands = seal == _seal((folder / STUDY_FILE).stat())
            outlines.append(Outline(Plan(int(cells), int(block_size)), key, int(number), stands))
    return max(outlines, key=lambda outline: outline.still_stands, default=None)


class Receipts:
    """Those for the blocks of the study that has this digest."""

    def __init__(self, folder: Path, digest: str) -> None:
        self._folder, self._key = folder, digest[:_KEY_LENGTH]

    def issue(self, block: int, facts: os.stat_result, stamp: Stamp) -> None:
        times = f"{stamp.ended:.4f}_{stamp.ended - stamp.began:.4f}"
        name = f"{block}_{_seal(facts)}_{self._key}_{times}_{quote(stamp.version, safe='')}"
        _issue(self._folder, f"{shelf_of(block)}/{name}")

    def withdraw(self, block: int) -> None:
        shelf = self._folder / _FOLDER / shelf_of(block)
        for name in names_in(shelf):
            if name.startswith(f"{block}_"):
                with contextlib.suppress(OSError):
                    (shelf / name).unlink()

    def _stamps(self, shelf: str) -> dict[tuple[int, str], Stamp]:
        stamps = {}
        for name in names_in(self._folder / _FOLDER / shelf):
            with contextlib.suppress(ValueError):
                block, seal, key, ended, seconds, version = name.split("_", 5)
                if key == self._key:
                    began = float(ended) - float(seconds)
                    stamps[int(block), seal] = Stamp(began, float(ended), unquote(version))
        return stamps

    def survey(self, blocks: range | set[int]) -> Survey:
        files = {b: path for b, path in sorted(block_files(self._folder).items()) if b in blocks}
        stamps = {shelf: self._stamps(shelf) for shelf in {*map(shelf_of, files)}}
        found = Survey({}, [])
        for block, path in files.items():
            try:
                found.whole[block] = stamps[shelf_of(block)][block, _seal(path.stat())]
            except (KeyError, OSError):
                found.doubtful.append(block)
        return found
