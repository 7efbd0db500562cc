"""How far a stored run has come."""

import os
from dataclasses import dataclass
from pathlib import Path

from sweep.dataset import migration
from sweep.errors import SweepError
from sweep.plan import Plan, as_ranges
from sweep.running.folders import folder_of, output_of
from sweep.running.progress import duration
from sweep.running.receipts import Receipts, Stamp, outline_of

_RECENT_PARTS = 64


@dataclass(frozen=True)
class RunStatus:
    output: Path
    cells: int
    cells_done: int
    is_merged: bool
    missing_blocks: tuple[int, ...] = ()
    blocks: int = 0
    seconds_left: float | None = None  # at the pace of the latest blocks

    def __str__(self) -> str:
        if self.is_merged:
            return f"{self.output}: finished, {self.cells:,} cells (100%)."
        done = self.blocks - len(self.missing_blocks)
        lines = [
            f"{self.output}: {self.cells_done:,} of {self.cells:,} cells done "
            f"({self.cells_done / self.cells:.0%}), in {done} of {self.blocks} blocks."
        ]
        if not self.missing_blocks:
            return f"{lines[0]}\nNothing is missing. Finish it with `sweep merge`."
        left = (
            "not known yet" if self.seconds_left is None else f"about {duration(self.seconds_left)}"
        )
        lines += [f"Missing blocks: {as_ranges(list(self.missing_blocks))}", f"Time left: {left}"]
        return "\n".join(lines)


def _by_receipts(path: Path) -> tuple[Plan, dict[int, Stamp]] | None:
    """What is done, if that can be told without opening any file."""
    outline = outline_of(folder := folder_of(path))
    if outline and outline.still_stands and outline.format_number <= migration.current_format():
        whole, doubtful = Receipts(folder, outline.key).survey(outline.plan.blocks)
        if not doubtful and folder.exists():
            return outline.plan, whole
    return None


def _by_reading(path: Path) -> RunStatus:
    # These take longer to import than the receipts take to count.
    from sweep.dataset.netcdf import open_file
    from sweep.dataset.provenance import MISSING_BLOCKS
    from sweep.running.stored import unfinished

    if parts := unfinished(path):
        return _under_way(path, parts.plan, parts.finished(parts.plan.blocks))
    with open_file(path) as stored:
        if "outcome" not in stored:
            raise SweepError(f"{path} holds no outcomes. Give a file that `run` made.")
        if MISSING_BLOCKS in stored.attrs:
            raise SweepError(
                f"{path} was saved from an unfinished run. Name that run's own output."
            )
        return RunStatus(path, stored.outcome.size, stored.outcome.size, is_merged=True)


def _under_way(path: Path, plan: Plan, done: dict[int, Stamp]) -> RunStatus:
    missing = tuple(block for block in plan.blocks if block not in done)
    # The time in which any job was at work: pauses do not count, and parallel jobs count once.
    recent, busy, reached = sorted(done.values())[-_RECENT_PARTS:], 0.0, 0.0
    for began, ended, _ in recent:
        busy += max(0.0, ended - max(began, reached))
        reached = max(reached, ended)
    left = busy * len(missing) / len(recent) if recent else None
    cells_done = sum(len(plan.cells_of(block)) for block in done)
    return RunStatus(path, plan.cells, cells_done, False, missing, len(plan.blocks), left)


def status(output: str | os.PathLike[str]) -> RunStatus:
    """How far the run that writes to `output` has come."""
    known = _by_receipts(path := output_of(output))
    return _under_way(path, *known) if known else _by_reading(path)
