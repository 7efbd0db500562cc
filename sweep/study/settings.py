"""How each start is integrated and judged."""

from dataclasses import dataclass, fields
from typing import Any

from sweep import checks
from sweep.checks import about
from sweep.errors import SweepError
from sweep.kernels.steppers.registry import AUTO, STEPPERS
from sweep.models.model import Model
from sweep.study.keeping import Kept, checked_keep
from sweep.study.thresholds import Thresholds, checked_thresholds

METHODS = (AUTO, *STEPPERS)
DEFAULT_TOLERANCE = 1e-8
TIGHTEST, LOOSEST = 1e-14, 1e-3
_FEWEST_EFOLDINGS = 30  # It takes as many to recognise chaos at all.


@dataclass(frozen=True)
class Settings:
    exponents: int = 1
    method: str = AUTO
    tolerance: float = DEFAULT_TOLERANCE
    max_time: float | None = None
    max_steps: int | None = None
    early_exit: bool = True
    refine: bool = False
    seed: int = 0
    chaos_efoldings: int = 500
    search: bool = True  # by default, only where the user has not chosen the starts
    extinction_threshold: Thresholds | None = None
    keep: Kept = None


KEYS = tuple(field.name for field in fields(Settings))


def _tolerance(value: Any) -> float:
    if not TIGHTEST <= checks.number(value, "tolerance") <= LOOSEST:
        raise SweepError(f"tolerance is {value:g}. Give one from {TIGHTEST:g} to {LOOSEST:g}.")
    return float(value)


def make_settings(given: dict[str, Any], model: Model) -> Settings:
    """A value of None stands for the default."""
    variables = len(model.variables)

    def exponents(value: Any) -> int:
        if isinstance(value, str):
            checks.one_of(value, ["all"], "number of exponents")
            return variables
        return checks.whole(value, "exponents", most=variables)

    def method(value: Any) -> str:
        if checks.one_of(value, METHODS, "method") != AUTO and model.discrete:
            raise SweepError(f"{model.name} is a map, which is iterated. Leave the method out.")
        return str(value)

    readers: dict[str, Any] = {
        "exponents": exponents,
        "method": method,
        "tolerance": _tolerance,
        "max_time": lambda value: checks.positive(value, "max_time"),
        "max_steps": lambda value: checks.whole(value, "max_steps", most=1e15),
        "early_exit": lambda value: checks.flag(value, "early_exit"),
        "chaos_efoldings": lambda value: checks.whole(
            value, "chaos_efoldings", least=_FEWEST_EFOLDINGS, most=1e9
        ),
        "refine": lambda value: checks.flag(value, "refine"),
        "search": lambda value: checks.flag(value, "search"),
        "extinction_threshold": lambda value: checked_thresholds(model, value),
        "keep": checked_keep,
        "seed": lambda value: checks.whole(value, "seed", least=0, most=2**53),
    }
    values = {}
    for key, value in given.items():
        with about(key):
            reader = readers[checks.one_of(key, KEYS, "setting")]
            if value is not None:
                values[key] = reader(value)
    return Settings(**values)
