"""The functions that kernels may call."""

from collections.abc import Callable
from typing import Any

# With whether each is always inlined.
KERNELS: dict[Callable[..., Any], bool] = {}
