"""Which peers can be used on this machine."""

import importlib.util
import subprocess
import sys

# From the name that pip knows to the one that is imported.
PEERS = {
    "diffrax": "diffrax",
    "heyoka": "heyoka",
    "libroadrunner": "roadrunner",
    "pynamicalsys": "pynamicalsys",
}


def has(module: str) -> bool:
    return importlib.util.find_spec(module) is not None


def _fault(module: str) -> str | None:
    if not has(module):
        return "it is not installed"
    # In a process of its own, since a wheel that does not suit the machine can crash.
    tried = subprocess.run([sys.executable, "-c", f"import {module}"], capture_output=True)
    if tried.returncode == 0:
        return None
    said = tried.stderr.decode(errors="replace").strip().splitlines()
    return f"it does not import ({said[-1] if said else f'exit status {tried.returncode}'})"


def leave_out_unusable() -> dict[str, str]:
    """Why each unusable peer is so. From here on, those count as not installed."""
    faults = {name: fault for name, module in PEERS.items() if (fault := _fault(module))}
    for name in faults:
        sys.modules[PEERS[name]] = None  # type: ignore[assignment]
    return faults
