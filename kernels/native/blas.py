"""Holds BLAS to one thread while wide kernels run.

Every core already has a worker. BLAS's own threads would spin while they wait for one, and their
number could change the last digit of a result.
"""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

from .lapack import lapack_address

_LOCK = threading.Lock()
_holders: list[Any] = []  # the first has the limits to go back to


@functools.cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    lapack_address()  # loads the library that is meant
    return ThreadpoolController()


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """The limit is the whole process's, so the last worker to leave lifts it."""
    libraries = _libraries()
    with _LOCK:
        _holders.append(None if _holders else libraries.limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _LOCK:
            if limit := _holders.pop():
                limit.restore_original_limits()
