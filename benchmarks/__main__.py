"""Runs the suite, and writes results.json, results.md and its pictures."""

import argparse
import contextlib
import functools
import json
import platform
import re
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

from benchmarks import (
    available,
    communities,
    community_labels,
    discrete,
    kernel,
    labels,
    map_times,
    peak,
    released,
    scale,
    size,
    stiff,
    transients,
)
from benchmarks.cases import all_cases
from benchmarks.report import page
from benchmarks.timing import timed
from sweep.kernels.cache import target_cpu
from sweep.running.executors import usable_cores

PARTS: dict[str, Callable[[bool], Any]] = {
    "maps": map_times.measure,
    "transients": transients.measure,
    "released": released.measure,
    "stiff": stiff.measure,
    "discrete": discrete.measure,
    "communities": communities.measure,
    "kernel": lambda quick: kernel.measure(all_cases(), quick),
    "peak": lambda quick: peak.measure(all_cases(), quick),
    "scale": scale.measure,
    "size": size.measure,
    "labels": labels.measure,
    "community-labels": community_labels.measure,
}


def machine() -> dict[str, Any]:
    cpu, versions = platform.processor(), {"Python": platform.python_version()}
    with contextlib.suppress(OSError, IndexError):
        cpu = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    for package in ("numba", "scipy", *available.PEERS):
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return {"cpu": cpu, "cores": usable_cores(), "target": target_cpu()[0], "versions": versions}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--quick", action="store_true", help="a small run, to see that it works")
    parser.add_argument("-o", "--output", type=Path, default=Path("benchmarks/results"))
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)

    # A quick run uses no peer that needs installing.
    left_out = {} if arguments.quick else available.leave_out_unusable()
    for line in page.left_out_lines(left_out):
        print(line, flush=True)
    heading = {"machine": machine(), "quick": arguments.quick, "left_out": left_out}
    results, stored = dict(heading), arguments.output / "results.json"
    with contextlib.suppress(OSError, ValueError):
        earlier = json.loads(stored.read_text())
        if all(earlier.get(key) == value for key, value in heading.items()):
            results = earlier  # so that one part can be measured again
    for part in arguments.only:
        print(f"Measuring: {part}", flush=True)
        seconds, results[part] = timed(functools.partial(PARTS[part], arguments.quick))
        print(f"  {seconds:.0f} s", flush=True)
        stored.write_text(json.dumps(results, indent=1) + "\n")
    print(page.write(results, arguments.output))


if __name__ == "__main__":
    main()
