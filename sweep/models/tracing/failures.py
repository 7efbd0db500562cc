"""Why a function could not be traced, and where in the user's code."""

import linecache
import sys
import traceback
from collections.abc import Iterable
from types import FrameType

from sweep.errors import SweepError

_LIBRARIES = {"sweep", "numpy", "scipy", "pandas", "xarray", "sympy", "numba"}

FIXED = (
    "If it rests on a parameter that you will not sweep, take that out of `parameters` and fix "
    "it with a lambda."
)
BRANCH = (
    "an `if`, `while`, `and`, `or`, max() or min() depends on the state, the time or a parameter. "
    f"Write np.where(condition, a, b), & and |, np.maximum(a, b) or np.minimum(a, b). {FIXED}"
)
INTEGER = (
    "int(), round(), range() or an index depends on the state, the time or a parameter. "
    f"Write np.floor(x), or choose with np.where; for a count, use len(y). {FIXED}"
)
FLOAT = (
    "a symbol is turned into a plain number, by float(), by compiled code, or by being stored in "
    "an array of floats. Leave float() out, use NumPy's functions, and make arrays with "
    "np.zeros_like(y)."
)
MASK = (
    "a mask or an index depends on the state, the time or a parameter. "
    "Write x = np.where(condition, a, x), or np.maximum(x, 0)."
)
RANDOM = (
    "random numbers are drawn, and a model has no noise. Draw them outside the function, and pass "
    "them as a parameter."
)
UNKNOWN = (
    "Write it with arithmetic and NumPy's elementary functions (see docs/functions.md). "
    "Compiled code cannot be traced."
)


class Untraceable(SweepError):
    """No way of tracing will get past this."""


class NotWhole(Exception):
    """Index notation cannot say this. It may still be traced entry by entry."""


class TooLarge(Exception):
    """Entry by entry, the equations would pass the limits of a model."""


def is_library(module: str | None) -> bool:
    top = (module or "").partition(".")[0]
    return top in _LIBRARIES or top in sys.stdlib_module_names


def _innermost(frames: Iterable[tuple[FrameType, int]]) -> str:
    for frame, line in frames:
        if not is_library(frame.f_globals.get("__name__")):
            file = frame.f_code.co_filename
            code = linecache.getline(file, line).strip()
            return f"{file}, line {line}" + (f" (`{code}`)" if code else "")
    return ""


def here() -> str:
    """The line of the user's code that is running."""
    return _innermost(traceback.walk_stack(sys._getframe()))


def origin(error: BaseException) -> str:
    """The line of the user's code that raised it, if one did."""
    return _innermost(reversed([*traceback.walk_tb(error.__traceback__)]))
