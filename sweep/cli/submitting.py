"""The command that queues a study."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import sweep
from sweep.cli import options as o
from sweep.cli.running import Output, command_line, output_for


def _commented(script: str) -> str:
    return "".join(f"#   {line}\n" for line in script.splitlines())


def _print_scripts(job: Any, is_throttled: bool) -> None:
    print(job.array_script)
    for script in job.array_scripts[1:]:
        print(f"# Another array{', when that has ended' * is_throttled}\n{_commented(script)}")
    print(f"# Then, with --dependency=afterany:ARRAY_JOB\n{_commented(job.merge_script)}", end="")


def _print_jobs(job: Any, output: Path) -> None:
    def line(kind: str, number: str) -> str:
        where = f" on the cluster {job.cluster}" if job.cluster else ""
        if number in job.already_queued:
            return f"The {kind} job {number} is already queued{where}."
        return f"Submitted {kind} job {number}{where}."

    print("\n".join(line("array", number) for number in job.array_jobs) or "No block is missing.")
    print(f"{line('merge', job.merge_job)} Follow it with: {command_line('status', output)}")
    if job.already_queued:
        where = f" --clusters={job.cluster}" if job.cluster else ""
        cancel = f"scancel{where} {' '.join(job.already_queued)}"
        print(f"Queued jobs keep their flags. To change those, first: {cancel}")


def submit(
    source: o.Source,
    output: Output = None,
    tasks: Annotated[
        int, Option("--tasks", "--shards", metavar="N", help="Jobs in the array.")
    ] = 8,
    cores: Annotated[int, Option(metavar="N", help="Cores for each task.")] = 1,
    throttle: Annotated[
        int | None, Option(metavar="N", help="The most tasks that run at once.")
    ] = None,
    partition: Annotated[str | None, Option(metavar="NAME", help="SLURM's partition.")] = None,
    account: Annotated[str | None, Option(metavar="NAME", help="SLURM's account.")] = None,
    time: Annotated[str | None, Option(metavar="H:MM:SS", help="Each task's time limit.")] = None,
    merge_time: Annotated[
        str | None, Option(metavar="H:MM:SS", help="The merge's time limit (by the result's size).")
    ] = None,
    merge_cores: Annotated[
        int | None, Option(metavar="N", help="Cores for the merge (as --cores).")
    ] = None,
    directive: Annotated[
        list[str] | None, Option(metavar="--NAME=VALUE", help="Another #SBATCH line. Repeatable.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Print the scripts, and stop.")] = False,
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
    overwrite: o.Overwrite = False,
) -> None:
    """Queue a study as a SLURM array, with its merge."""
    arguments, path = o.study_arguments(dict(locals())), output_for(source, output)
    job = sweep.submit(
        source,
        path,
        tasks=tasks,
        cores=cores,
        throttle=throttle,
        partition=partition,
        account=account,
        time=time,
        merge_time=merge_time,
        merge_cores=merge_cores,
        directives=directive or (),
        overwrite=overwrite,
        dry_run=dry_run,
        **arguments,
    )
    if dry_run:
        _print_scripts(job, throttle is not None)
    else:
        _print_jobs(job, path)
