"""Runs the suite, and writes results.json, results.md and work-precision.png."""

import argparse
import contextlib
import json
import platform
import re
from importlib import metadata
from pathlib import Path
from typing import Any

from benchmarks import kernel, labels, maps, peak, report, scale
from benchmarks.cases import all_cases
from sweep.kernels.cache import target_cpu
from sweep.running.executors import usable_cores

PARTS = ("kernel", "peak", "maps", "scale", "labels")


def machine() -> dict[str, Any]:
    cpu, versions = platform.processor(), {"Python": platform.python_version()}
    with contextlib.suppress(OSError, IndexError):
        cpu = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    for package in ("numba", "scipy", "heyoka", "diffrax", "pynamicalsys"):
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return {"cpu": cpu, "cores": usable_cores(), "target": target_cpu()[0], "versions": versions}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--quick", action="store_true", help="a small run, to see that it works")
    parser.add_argument("-o", "--output", type=Path, default=Path("benchmarks/results"))
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)

    cases, results = all_cases(), {"machine": machine()}
    with contextlib.suppress(OSError, ValueError):
        earlier = json.loads((arguments.output / "results.json").read_text())
        if earlier["machine"] == results["machine"]:
            results = earlier  # so that one part can be measured again
    measures: dict[str, Any] = {
        "kernel": kernel.measure,
        "peak": peak.measure,
        "maps": maps.measure,
        "labels": labels.measure,
    }
    for part in arguments.only:
        print(f"Measuring: {part}", flush=True)
        results[part] = (
            scale.measure(arguments.quick)
            if part == "scale"
            else measures[part](cases, arguments.quick)
        )
        (arguments.output / "results.json").write_text(json.dumps(results, indent=1) + "\n")
    if "kernel" in results:
        report.draw_work_precision(results["kernel"], arguments.output / "work-precision.png")  # type: ignore[arg-type]
    text = report.markdown(results)
    (arguments.output / "results.md").write_text(text, encoding="utf-8")
    print(text)


if __name__ == "__main__":
    main()
