"""The command that queues a study."""

from typing import Annotated

from typer import Option

import sweep
from sweep.cli import options as o
from sweep.cli.running import Output, command_line, output_for


def submit(
    source: o.Source,
    output: Output = None,
    tasks: Annotated[
        int, Option("--tasks", "--shards", metavar="N", help="Jobs in the array.")
    ] = 8,
    cores: Annotated[int, Option(metavar="N", help="Cores for each job.")] = 1,
    partition: Annotated[str | None, Option(metavar="NAME", help="SLURM's partition.")] = None,
    account: Annotated[str | None, Option(metavar="NAME", help="SLURM's account.")] = None,
    time: Annotated[str | None, Option(metavar="H:MM:SS", help="Each job's time limit.")] = None,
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
    overwrite: o.Overwrite = False,
) -> None:
    """Queue a study as a SLURM array, with its merge."""
    arguments, path = o.study_arguments(dict(locals())), output_for(source, output)
    job = sweep.submit(
        source,
        path,
        tasks=tasks,
        cores=cores,
        partition=partition,
        account=account,
        time=time,
        directives=directive or (),
        overwrite=overwrite,
        dry_run=dry_run,
        **arguments,
    )
    if dry_run:
        commented = "".join(f"#   {line}\n" for line in job.merge_script.splitlines())
        print(
            f"{job.array_script}\n# Then, with --dependency=afterany:ARRAY_JOB\n{commented}", end=""
        )
        return
    print(f"Submitted array job {job.array_job}." if job.array_job else "No block is missing.")
    print(f"Submitted merge job {job.merge_job}. Follow it with: {command_line('status', path)}")
