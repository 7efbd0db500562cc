"""The whole of results.md, and its pictures."""

from pathlib import Path
from typing import Any

from benchmarks.report import (
    communities,
    discrete,
    kernel,
    labels,
    maps,
    released,
    scale,
    size,
    stiff,
    transients,
)

_SECTIONS: dict[str, Any] = {
    "maps": maps.section,
    "transients": transients.section,
    "released": released.section,
    "stiff": stiff.section,
    "discrete": discrete.section,
    "communities": communities.section,
    "kernel": kernel.section,
    "peak": kernel.peak_section,
    "scale": scale.section,
    "size": size.section,
    "labels": labels.section,
    "community-labels": communities.labels_section,
}


def left_out_lines(reasons: dict[str, str]) -> list[str]:
    return [f"{name} is left out: {reason}." for name, reason in reasons.items()]


def markdown(results: dict[str, Any]) -> str:
    machine = results["machine"]
    versions = ", ".join(f"{name} {version}" for name, version in machine["versions"].items())
    parts = [
        "# Benchmark results",
        "Written by `scripts/benchmark`; docs/benchmarks.md has the method.",
        f"{machine['cpu']}, {machine['cores']} cores, compiled for {machine['target']}.\n"
        f"{versions}.",
        *(["This is a `--quick` run: its times mean nothing."] if results["quick"] else []),
        *left_out_lines(results["left_out"] | results.get("released", {}).get("left_out", {})),
    ]
    for key, section in _SECTIONS.items():
        parts += section(results[key]) if key in results else []
    return "\n\n".join(parts) + "\n"


def write(results: dict[str, Any], folder: Path) -> str:
    if "kernel" in results:
        kernel.draw(results["kernel"], folder / kernel.PICTURE)
    if "maps" in results:
        maps.draw(results["maps"], folder / maps.PICTURE)
    (folder / "results.md").write_text(text := markdown(results), encoding="utf-8")
    return text
