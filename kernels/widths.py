"""The kernels at two widths: narrow, as they are imported, and wide, for whole communities.

Arrays have fixed sizes, and those for hundreds of variables would slow a model of three. So the
same files are imported again as the package `wide`, in which `limits` has the larger sizes.
"""

import importlib
import sys
import types
from pathlib import Path
from typing import Any, TypeVar

from .cache import THREAD_LOCK

Member = TypeVar("Member")

_WIDE = f"{__package__}.wide"
# No size enters these, and what they tell Numba must be told once.
_SHARED = (
    "codes",
    "machine",
    "native",
    "native.lapack",
    "options",
    "simd",
    "simd.lanes",
    "steppers.contract",
    "structs",
)


def _make_package() -> None:
    for name in _SHARED:
        sys.modules[f"{_WIDE}.{name}"] = importlib.import_module(f"{__package__}.{name}")
    package = sys.modules[_WIDE] = types.ModuleType(_WIDE)
    package.__path__ = [str(Path(__file__).parent)]


def at_width(member: Member, is_wide: bool) -> Member:
    """A function or a class of the kernels, or its wide twin."""
    if not is_wide:
        return member
    named: Any = member
    with THREAD_LOCK:
        if _WIDE not in sys.modules:
            _make_package()
        module = importlib.import_module(named.__module__.replace(str(__package__), _WIDE, 1))
    twin: Member = getattr(module, named.__name__)
    return twin
