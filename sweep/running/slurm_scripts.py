"""What SLURM is asked for: the options and scripts of a run's arrays, and of its merge."""

import re
import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sweep import checks
from sweep.errors import SweepError
from sweep.plan import spans_of
from sweep.running.slurm_commands import Limits

Options = Mapping[str, str | None]  # by name, as in {"--mem": "4G", "--hold": None}

_FORMS = {
    "partition": (r"[\w.,@+-]+", "main"),
    "account": (r"[\w.,@+-]+", "my-lab"),
    "time": (r"(\d+-)?\d+(:\d+){0,2}", "2:00:00"),
}
_DIRECTIVE = re.compile(r"--[a-z][a-z-]*(=.*)?")
_OURS = ("--array", "--wrap", "--ntasks", "--cpus-per-task")

_MOST_LOGS_BESIDE_OUTPUT = 1001
# Tasks: an array's logs share a folder.
_MOST_IN_ARRAY = 5000
# Characters: slurmctld refuses a list of indices of over 4096.
_LONGEST_LIST = 4000

# A default limit that is ample on a slow shared disk, and short enough to be scheduled soon.
_MERGE_BYTES_PER_MINUTE = 10**9
_SHORTEST_MERGE_MINUTES, _LONGEST_MERGE_MINUTES = 30, 240
_WARNING_SECONDS = 20
_MOST_RESTARTS = 50

# The shell gets the signal only while it waits, so the merge runs in the background.
_MERGE = """\
out_of_time() {{
  echo "The merge is nearly out of time. If it is not requeued, submit again: it will go on."
  unset SLURM_CLUSTERS
  [ "${{SLURM_RESTART_COUNT:-0}}" -lt {restarts} ] && scontrol requeue "$SLURM_JOB_ID"
  wait $!
  exit $?
}}
trap out_of_time USR1
{command} &
wait $!"""


def checked_value(value: Any, name: str, form: str | None = None) -> str | None:
    pattern, example = _FORMS[form or name]
    if value is not None and not re.fullmatch(pattern, str(value)):
        raise SweepError(f"The {name} is {checks.shown(value)}. Write it like {example}.")
    return None if value is None else str(value)


def _directive(given: Any) -> tuple[str, str | None]:
    directive = re.sub(r"^(--[a-z-]+) +", r"\1=", checks.text(given, "A directive").strip())
    if not (_DIRECTIVE.fullmatch(directive) and directive.isprintable()):
        raise SweepError(
            f"The directive {checks.shown(given)} is no long option. Write it like --mem=4G."
        )
    name, equals, value = directive.partition("=")
    if any(ours.startswith(name) for ours in _OURS):  # sbatch accepts abbreviations.
        raise SweepError(
            f"The directive {directive} is set by submit. Use --tasks, --throttle and --cores."
        )
    if "--quiet".startswith(name):
        raise SweepError(f"The directive {directive} would hide the job's id. Leave it out.")
    return "--clusters" if name == "--cluster" else name, value if equals else None


def checked_options(directives: Any, **flags: Any) -> Options:
    return {
        **{f"--{name}": checked_value(v, name) for name, v in flags.items() if v is not None},
        **dict(map(_directive, checks.sequence(directives, "directives", "['--mem=4G']"))),
    }


def _without(options: Options, *names: str) -> Options:
    return {name: value for name, value in options.items() if name not in names}


def _quoted(option: str) -> str:
    """As sbatch reads a #SBATCH line, which is not as a shell does."""
    name, equals, value = option.partition("=")
    if re.fullmatch(r"[\w.,:@%/+=-]*", value):
        return option
    return name + equals + '"' + re.sub(r'(["\\])', r"\\\1", value) + '"'


def _words(options: Options) -> list[str]:
    return [name if value is None else f"{name}={value}" for name, value in options.items()]


@dataclass(frozen=True)
class Script:
    options: Options
    body: str
    log_folder: Path

    @property
    def text(self) -> str:
        header = [f"#SBATCH {_quoted(option)}" for option in _words(self.options)]
        return "\n".join(["#!/bin/sh", *header, self.body, ""])

    def arguments(self, after: Sequence[str], cluster: str | None) -> list[str]:
        """For sbatch, when the job must wait for these others of its run."""
        # After any end, not only success: a failed array would leave the rest queued for ever.
        waits = [self.options.get("--dependency"), after and ":".join(["afterany", *after])]
        placing = {"--dependency": ",".join(map(str, filter(None, waits))), "--clusters": cluster}
        placing = {name: value for name, value in placing.items() if value}
        return _words({**placing, **_without(self.options, *placing)})


@dataclass(frozen=True)
class Array:
    offset: int  # from an index to its shard
    shards: list[int]

    @property
    def indices(self) -> str:
        return ",".join(spans_of([shard - self.offset for shard in self.shards]))


def arrays_for(shards: list[int], limits: Limits) -> Iterator[Array]:
    """Arrays that SLURM accepts, which hold these sorted shards between them."""
    while shards:
        offset = shards[0] if shards[0] >= limits.indices else 0
        candidates = shards[: min(limits.tasks, _MOST_IN_ARRAY)]
        array = Array(offset, [shard for shard in candidates if shard - offset < limits.indices])
        while len(array.indices) > _LONGEST_LIST:
            array = Array(offset, array.shards[: len(array.shards) * 3 // 4])
        yield array
        shards = shards[len(array.shards) :]


def minutes_in(time: str) -> float:
    """SLURM's forms are M, M:S, H:M:S, D-H, D-H:M and D-H:M:S."""
    days, _, clock = time.rpartition("-")
    parts = [*map(int, clock.split(":"))]
    units = (60, 1, 1 / 60) if days or len(parts) == 3 else (1, 1 / 60)
    return 24 * 60 * int(days or 0) + sum(n * unit for n, unit in zip(parts, units, strict=False))


def _default_merge_time(result_bytes: int, limits: Limits) -> str:
    """Within the partition's limit, beyond which a job would wait for ever."""
    ample = _SHORTEST_MERGE_MINUTES + result_bytes // _MERGE_BYTES_PER_MINUTE
    hours, minutes = divmod(min(ample, _LONGEST_MERGE_MINUTES, limits.minutes or ample), 60)
    return f"{hours}:{minutes:02}:00"


@dataclass(frozen=True)
class Scripts:
    """Those of one run."""

    output: Path
    given: Options  # the user's, which come last and win
    cores: int
    throttle: int | None
    merge_cores: int
    merge_time: str | None

    def __post_init__(self) -> None:
        if "\\" in (folder := self.output.parent.as_posix()) or not folder.isprintable():
            raise SweepError(f"SLURM cannot write logs to {folder!r}. Choose a plainer folder.")

    @property
    def _stem(self) -> str:
        return re.sub(r"[^\w.-]", "_", self.output.stem, flags=re.ASCII)

    def _command(self, name: str) -> str:
        return shlex.join([sys.executable, "-P", "-m", "sweep", name, str(self.output)])

    def _usual(self, role: str, cores: int, log_folder: Path, log: str) -> Options:
        return {
            "--job-name": f"sweep-{self._stem}{role}",
            "--ntasks": "1",
            "--cpus-per-task": str(cores),
            "--output": f"{str(log_folder).replace('%', '%%')}/{self._stem}-{log}.log",
            "--open-mode": "append",
            **({} if "--no-requeue" in self.given else {"--requeue": None}),
        }

    def array(self, array: Array, tasks: int) -> Script:
        logs, cores, throttle = self.output.parent, self.cores, self.throttle
        if tasks > _MOST_LOGS_BESIDE_OUTPUT:
            logs = logs / f"{self._stem}-logs" / f"from-{array.shards[0]}"
        shard = (
            f"$((SLURM_ARRAY_TASK_ID + {array.offset}))" if array.offset else "$SLURM_ARRAY_TASK_ID"
        )
        options = {
            "--array": array.indices + (f"%{throttle}" if throttle else ""),
            **self._usual("", cores, logs, "%A_%a"),
            **self.given,
        }
        body = f'exec {self._command("resume")} --shard "{shard}/{tasks}" --workers {cores}'
        return Script(options, body, logs)

    def merge(self, result_bytes: int, limits: Limits) -> Script:
        options = {
            **self._usual("-merge", self.merge_cores, self.output.parent, "%j-merge"),
            "--time": self.merge_time or _default_merge_time(result_bytes, limits),
            "--signal": f"B:USR1@{_WARNING_SECONDS}",
            **_without(self.given, "--time", "--time-min", "--signal", "--dependency"),
        }
        body = _MERGE.format(command=self._command("merge"), restarts=_MOST_RESTARTS)
        return Script(options, body, self.output.parent)
