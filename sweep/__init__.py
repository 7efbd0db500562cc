"""What does a model do in the long run, over a range of parameters?

Names are imported on first use: the libraries behind them take seconds to load.
"""

import importlib
from typing import TYPE_CHECKING, Any

from sweep.errors import SweepError, SweepWarning
from sweep.version import __version__

if TYPE_CHECKING:
    from sweep.models.files import load_model
    from sweep.models.model import Model
    from sweep.running.api import run
    from sweep.running.status import status
    from sweep.running.stored import merge, open_dataset
    from sweep.study.axes import sobol

_HOMES = {
    "Model": "models.model",
    "load_model": "models.files",
    "merge": "running.stored",
    "open_dataset": "running.stored",
    "run": "running.api",
    "sobol": "study.axes",
    "status": "running.status",
}

__all__ = [
    "Model",
    "SweepError",
    "SweepWarning",
    "__version__",
    "load_model",
    "merge",
    "open_dataset",
    "run",
    "sobol",
    "status",
]


def __getattr__(name: str) -> Any:
    if name == "papers":
        return importlib.import_module("sweep.papers")
    if name not in _HOMES:
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")
    return getattr(importlib.import_module(f"sweep.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
