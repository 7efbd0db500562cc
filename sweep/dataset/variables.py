"""Every variable of a result, declared once. Allocation, attributes and files follow from here."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from sweep.kernels.codes import Dynamics, Status
from sweep.study.study import Study


class Outcome(IntEnum):
    """The label of a cell. Files store these numbers, so they are never renumbered."""

    NOT_COMPUTED = Dynamics.NOT_COMPUTED
    UNDETERMINED = Dynamics.UNDETERMINED
    EQUILIBRIUM = Dynamics.EQUILIBRIUM
    CYCLE = Dynamics.CYCLE
    CHAOS = Dynamics.CHAOS
    QUASIPERIODIC = Dynamics.QUASIPERIODIC
    HETEROCLINIC = Dynamics.HETEROCLINIC
    DIVERGED = Dynamics.DIVERGED
    EXTINCTION = 8
    COEXISTENCE = 9
    MULTISTABLE = 10


@dataclass(frozen=True)
class Variable:
    name: str
    dims: tuple[str, ...]  # after those of the cells
    long_name: str
    dtype: type = np.float64
    missing: Any = math.nan
    labels: type[IntEnum] | None = None
    is_inherited: bool = False  # a cell that `refine` fills in takes it from a neighbour
    time_power: int = 0  # of the model's unit of time, in its units

    def attributes(self, time_unit: str | None) -> dict[str, Any]:
        attributes: dict[str, Any] = {"long_name": self.long_name}
        if self.labels:
            attributes["flag_values"] = np.array(list(self.labels), np.int8)
            attributes["flag_meanings"] = " ".join(label.name.lower() for label in self.labels)
        if time_unit and self.time_power:
            attributes["units"] = time_unit if self.time_power > 0 else f"1/{time_unit}"
        return attributes


_START = ("start",)
_SPECIES = ("start", "species")
_EXPONENT = ("start", "exponent")

DYNAMICS = Variable(
    "dynamics", _START, "what the survivors do", np.int8, 0, Dynamics, is_inherited=True
)
_ALWAYS = (
    Variable("outcome", (), "long-run outcome", np.int8, 0, Outcome, is_inherited=True),
    Variable("attractors", (), "number of attractors reached", np.int8, 0, is_inherited=True),
    Variable("attractor", _START, "which attractor; -1 for none", np.int8, -1, is_inherited=True),
    DYNAMICS,
    Variable("status", _START, "why integration ended", np.int8, 0, Status),
    Variable("survives", _SPECIES, "shown to persist", np.bool_, False, is_inherited=True),
    Variable("growth_rate", _SPECIES, "long-run growth per head", time_power=-1),
    Variable("mean", _SPECIES, "time average"),
    Variable("minimum", _SPECIES, "minimum"),
    Variable("maximum", _SPECIES, "maximum"),
    Variable("log10_min", _SPECIES, "log10 of the minimum density"),
    Variable("log10_max", _SPECIES, "log10 of the maximum density"),
    Variable("lyapunov", _EXPONENT, "Lyapunov exponent", time_power=-1),
    Variable("lyapunov_error", _EXPONENT, "standard error of the exponent", time_power=-1),
    Variable("kaplan_yorke", _START, "Kaplan-Yorke dimension"),
    Variable("period", _START, "minimal period", time_power=1),
    Variable("loops", _START, "loops in one period", np.int16, 0),
    Variable("initial", _SPECIES, "initial state"),
    Variable("time", _START, "time integrated", time_power=1),
    Variable("steps", _START, "steps taken", np.int64, 0),
)
FILLED = Variable("filled", (), "label taken from agreeing neighbours", np.bool_, False)


def variables_of(study: Study) -> tuple[Variable, ...]:
    return (*_ALWAYS, FILLED) if study.settings.refine else _ALWAYS


def cell_shape(study: Study, variable: Variable) -> tuple[int, ...]:
    starts, species = study.starts.states.shape
    sizes = {"start": starts, "species": species, "exponent": study.settings.exponents}
    return tuple(sizes[dim] for dim in variable.dims)


def result_bytes(study: Study) -> int:
    sizes = (
        math.prod(cell_shape(study, v)) * np.dtype(v.dtype).itemsize for v in variables_of(study)
    )
    return study.grid.size * sum(sizes)
