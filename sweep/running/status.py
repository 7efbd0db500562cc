"""How far a stored run has come."""

import os
from dataclasses import dataclass
from pathlib import Path

from sweep.running.api import as_outcomes
from sweep.running.progress import duration
from sweep.running.stored import as_ranges, unfinished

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


def status(output: str | os.PathLike[str]) -> RunStatus:
    """How far the run that writes to `output` has come."""
    path = Path(output).expanduser()
    if (parts := unfinished(path)) is None:
        cells = as_outcomes(path).outcome.size
        return RunStatus(path, cells, cells, is_merged=True)
    plan, done = parts.plan, parts.finished(parts.plan.blocks)
    missing = tuple(block for block in plan.blocks if block not in done)
    # The time in which any job was at work: pauses do not count, and parallel jobs count once.
    recent, busy, reached = sorted(done.values())[-_RECENT_PARTS:], 0.0, 0.0
    for began, ended, _ in recent:
        busy += max(0.0, ended - max(began, reached))
        reached = max(reached, ended)
    left = busy * len(missing) / len(recent) if recent else None
    cells_done = sum(len(plan.cells_of(block)) for block in done)
    return RunStatus(path, plan.cells, cells_done, False, missing, len(plan.blocks), left)
