"""What does a model do in the long run, over a range of parameters?

Names are imported on first use: the libraries behind them take seconds to load.
"""

import importlib
from typing import TYPE_CHECKING, Any

from sweep.errors import SweepError, SweepWarning
from sweep.version import __version__

if TYPE_CHECKING:
    from sweep import papers, webs
    from sweep.analysis.bifurcations import bifurcations
    from sweep.analysis.equilibria import equilibria
    from sweep.analysis.inspection import inspect
    from sweep.analysis.orbit_diagram import orbit_diagram
    from sweep.analysis.trajectory import trajectory
    from sweep.dataset.basins import basin_fractions
    from sweep.models.files import load_model
    from sweep.models.model import Model
    from sweep.papers.figures.registry import figure
    from sweep.plotting.api import plot
    from sweep.running.api import attractors, export, run
    from sweep.running.slurm import submit
    from sweep.running.status import status
    from sweep.running.stored import merge, open_dataset
    from sweep.study.axes import sobol

_HOMES = {
    "Model": "models.model",
    "attractors": "running.api",
    "basin_fractions": "dataset.basins",
    "bifurcations": "analysis.bifurcations",
    "equilibria": "analysis.equilibria",
    "export": "running.api",
    "figure": "papers.figures.registry",
    "inspect": "analysis.inspection",
    "load_model": "models.files",
    "merge": "running.stored",
    "open_dataset": "running.stored",
    "orbit_diagram": "analysis.orbit_diagram",
    "plot": "plotting.api",
    "run": "running.api",
    "sobol": "study.axes",
    "status": "running.status",
    "submit": "running.slurm",
    "trajectory": "analysis.trajectory",
}

__all__ = [
    "Model",
    "SweepError",
    "SweepWarning",
    "__version__",
    "attractors",
    "basin_fractions",
    "bifurcations",
    "equilibria",
    "export",
    "figure",
    "inspect",
    "load_model",
    "merge",
    "open_dataset",
    "orbit_diagram",
    "papers",
    "plot",
    "run",
    "sobol",
    "status",
    "submit",
    "trajectory",
    "webs",
]


def __getattr__(name: str) -> Any:
    if name in ("papers", "webs"):
        return importlib.import_module(f"sweep.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")
    return getattr(importlib.import_module(f"sweep.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
