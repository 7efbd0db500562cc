"""Commands that run a study, and that go on with one."""

import contextlib
import functools
import re
import shlex
import subprocess
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import sweep
from sweep import atomic
from sweep.cli import options as o
from sweep.errors import SweepError, SweepWarning
from sweep.running.folders import SUFFIX, folder_of, holds_a_run, output_of

Output = Annotated[Path | None, o.output("OUT.nc", "Where the result goes (NAME.nc, here).")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS|FILE", help="Use this dask scheduler.")]
SchedulerFile = Annotated[
    Path | None, Option(metavar="FILE", help="The same, by its scheduler file.")
]
Shard = Annotated[str | None, Option(metavar="I/N", help="Do share I of N, from 0; then merge.")]
BlockSize = Annotated[int | None, Option(metavar="N", help="Cells in each block of a new run.")]

_CONNECT_SECONDS = 15


def output_for(source: str, output: Path | None) -> Path:
    if output:
        return output
    default = Path(f"{(named := output_of(source)).stem}.nc")
    if holds_a_run(folder_of(named)) and named.resolve() != default.resolve():
        warnings.warn(
            f"This computes {default} from the beginning. To go on with the unfinished run "
            f"{named} instead, give that as the output too, with -o.",
            SweepWarning,
            stacklevel=2,
        )
    return default


def command_line(name: str, output: Path) -> str:
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join(["sweep", name, str(output)])


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
    if not match or int(match[1]) >= int(match[2]):
        raise SweepError(f"--shard is {text!r}. Write I/N, with I from 0 to N - 1, as in 0/8.")
    return int(match[1]), int(match[2])


@contextlib.contextmanager
def _client(scheduler: str | Path | None) -> Iterator[Any]:
    if scheduler is None:
        yield None
        return
    from distributed import Client

    is_file = isinstance(scheduler, Path) or ":" not in scheduler
    if is_file and not Path(scheduler).is_file():
        raise SweepError(f"There is no scheduler file {scheduler}. Give one, or tcp://HOST:PORT.")
    try:
        where = {"scheduler_file" if is_file else "address": str(scheduler)}
        client = Client(**where, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, KeyError) as error:
        raise SweepError(
            f"Cannot reach the scheduler {scheduler}: {error}. Start it first."
        ) from None
    with client:
        yield client


def _report(output: Path, is_new: bool) -> None:
    """A file that was just written is counted piece by piece, and without xarray."""
    from sweep.dataset import describe, netcdf

    if is_new:
        counts_of = functools.cache(functools.partial(netcdf.stored_counts, atomic.named(output)))
        cells, table = sum(counts_of("outcome").values()), describe.table_of_counts(counts_of)
    else:
        from sweep.running.api import as_outcomes

        dataset = as_outcomes(output)
        cells, table = dataset.outcome.size, describe.outcome_table(dataset)
    print(f"{cells:,} cells:\n{table}\nThe result is in {output}")


def _study(source: str, arguments: dict[str, Any]) -> Any:
    """Only an earlier result needs xarray, which is slow to import."""
    if Path(source).suffix.lower() in (".nc", SUFFIX):
        from sweep.running.api import study_from

        return study_from(source, **arguments)
    from sweep.study.files import load_study

    return load_study(source, **arguments)


def _carry_out(study: Any, output: Path, overwrite: bool, given: dict[str, Any]) -> None:
    from sweep.running.execute import make_execution, one_shard, write_result

    shard = None if given["shard"] is None else _shard(given["shard"])
    scheduler = given["scheduler"] or given["scheduler_file"]
    if scheduler and given["workers"] is not None:
        raise SweepError("--workers is for local threads. Leave it out with --scheduler.")
    with _client(scheduler) as client:
        execution = make_execution(
            given["workers"], client, given["progress"], given.get("block_size")
        )
        if shard is None:
            _report(output, write_result(study, output, overwrite, execution))
        else:
            one_shard(study, output, overwrite, execution, *shard)
            merging = command_line("merge", output)
            print(f"Shard {given['shard']} is done. When all are, run: {merging}")


def run(
    source: o.Source,
    output: Output = None,
    axis: o.Axes = None,
    sets: o.Sets = None,
    initial: o.Initial = None,
    starts: o.Starts = None,
    points: o.Points = None,
    sample: o.Ranges = None,
    samples: o.Samples = None,
    seed: o.Seed = None,
    exponents: o.Exponents = None,
    method: o.Method = None,
    tolerance: o.Tolerance = None,
    max_time: o.MaxTime = None,
    max_steps: o.MaxSteps = None,
    early_exit: o.EarlyExit = None,
    chaos_efoldings: o.ChaosEfoldings = None,
    search: o.Search = None,
    extinction_threshold: o.Threshold = None,
    refine: o.Refine = None,
    keep: o.Keep = None,
    workers: o.Workers = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
    shard: Shard = None,
    block_size: BlockSize = None,
    overwrite: o.Overwrite = False,
    progress: o.Progress = True,
) -> None:
    """Label every cell of a grid. The same command resumes it."""
    given = dict(locals())
    _carry_out(
        _study(source, o.study_arguments(given)), output_for(source, output), overwrite, given
    )


def resume(
    output: o.Stored,
    workers: o.Workers = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
    shard: Shard = None,
    progress: o.Progress = True,
) -> None:
    """Go on with an unfinished run, from its output's name alone."""
    given = dict(locals())
    from sweep.running.api import study_from
    from sweep.running.stored import unfinished

    parts = unfinished(output := output_of(output))
    _carry_out(
        parts.study if parts else study_from(sweep.open_dataset(output)), output, False, given
    )


def status(output: o.Stored) -> None:
    """Show what is done and missing, and the time left."""
    print(sweep.status(output))


def merge(output: o.Stored, workers: o.Workers = None, overwrite: o.Overwrite = False) -> None:
    """Join the finished shards of a run into its output. The same command resumes it."""
    from sweep.running.stored import merge_at

    output = output_of(output)
    _report(output, merge_at(output, overwrite, workers))
