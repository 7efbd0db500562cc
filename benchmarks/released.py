"""Default settings and start-up, against the released commit with its own defaults."""

import compileall
import functools
import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.timing import timed
from benchmarks.turns import medians
from sweep.papers.figures.hsu import FIG_3_5

COMMIT = "cc51e8d"
IMPORTS = "import numba, xarray, netCDF4"

_ROOT = Path(__file__).parents[1]
# The model, the ends of its axes, its other parameters, and the cells along each axis.
_FIGURES = {
    "Fig 2": ("tritrophic", {"p": 10, "q": 4}, {}, 40),
    "Fig 3.5": ("omnivory", {"delta": 0.8, "gamma": 3.2}, FIG_3_5, 160),
}
# The same text for both versions. A run on four cells loads and compiles what is needed.
_TIMED_MAP = """
import json, sys, time, numpy, sweep
model, ends, params, side = json.loads(sys.argv[1])
for count in 2, side:
    axes = {name: end * (numpy.arange(count) + 0.5) / count for name, end in ends.items()}
    began = time.perf_counter()
    sweep.run(model, axes, params, workers=1, progress=False)
print(json.dumps([time.perf_counter() - began, sweep.__file__]))
"""


class Version(NamedTuple):
    source: Path
    cache: Path | None  # None: the user's

    def python(self, *arguments: Any) -> str:
        cache = {"SWEEP_CACHE_DIR": str(self.cache)} if self.cache else {}
        return subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=self.source,  # which comes first on Python's path
            env=os.environ | {"PYTHONPATH": str(self.source)} | cache,
            check=True,
            stdout=subprocess.PIPE,
            text=True,
        ).stdout


def unpacked(commit: str, folder: Path) -> Path | None:
    """None without git, or without that commit in its history."""
    try:
        command = ["git", "archive", "--format=zip", commit, "sweep", "kernels"]
        done = subprocess.run(command, cwd=_ROOT, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    with zipfile.ZipFile(io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder)
    compileall.compile_dir(folder, quiet=1)  # as an installation has
    return folder


def _map_seconds(version: Version, study: tuple[Any, ...]) -> float:
    seconds, imported = json.loads(version.python("-c", _TIMED_MAP, json.dumps(study)))
    if not Path(imported).resolve().is_relative_to(version.source.resolve()):
        raise RuntimeError(f"{imported} was timed in place of the one in {version.source}.")
    return float(seconds)


def _small_map_seconds(version: Version, folder: Path, handling: float = 1.1) -> float:
    (model := folder / f"model-{handling}.toml").write_text(
        f'[equations]\nN = "N*(1 - N/K) - N*P/(1 + {handling}*N)"\n'
        f'P = "N*P/(1 + {handling}*N) - m*P"\n[parameters]\nK = 5\nm = 0.4\n'
    )
    (output := folder / "small.nc").unlink(missing_ok=True)
    axes = ("--axis", "K=0.5:8:24", "--axis", "m=0.1:0.9:24")
    command = ("-m", "sweep", "run", model, *axes, "--no-progress", "-o", output)
    return timed(lambda: version.python(*command))[0]


def _first_run_seconds(version: Version, folder: Path) -> float:
    if version.cache:
        shutil.rmtree(version.cache, ignore_errors=True)
    return _small_map_seconds(version, folder)


def _start_up(now: Version, folder: Path, rounds: int) -> dict[str, float]:
    unseen = (0.9 - 0.01 * n for n in range(rounds))
    _small_map_seconds(now, folder)
    clocks = {
        "imports": lambda: timed(lambda: now.python("-c", IMPORTS))[0],
        "small map": lambda: _small_map_seconds(now, folder),
        "new model": lambda: _small_map_seconds(now, folder, next(unseen)),
        "help": lambda: timed(lambda: now.python("-m", "sweep", "--help"))[0],
    }
    return medians(clocks, rounds)


def _figures(versions: dict[str, Version], quick: bool) -> list[dict[str, Any]]:
    rows = []
    for figure, (*study, full_side) in _FIGURES.items():
        side = 3 if quick else full_side
        clocks = {
            name: functools.partial(_map_seconds, version, (*study, side))
            for name, version in versions.items()
        }
        rows.append({"figure": figure, "side": side, **medians(clocks, 1 if quick else 3)})
    return rows


def measure(quick: bool) -> dict[str, Any]:
    """A quick run compiles nothing, so it has neither the release nor a first run."""
    found: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        versions = {"now": Version(_ROOT, None if quick else folder / "cache-now")}
        if not quick:
            if source := unpacked(COMMIT, folder / "released"):
                versions["released"] = Version(source, folder / "cache-released")
            else:
                found["left_out"] = {f"Commit {COMMIT}": "there is no git history that holds it"}
            clocks = {
                key: functools.partial(_first_run_seconds, version, folder)
                for key, version in versions.items()
            }
            found["first_run"] = medians(clocks, 1)
        found["start_up"] = _start_up(versions["now"], folder, 1 if quick else 5)
        return found | {"figures": _figures(versions, quick)}
