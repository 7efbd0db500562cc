"""The one owner of Numba's options.

No fastmath: it makes `isnan` false, and callees inherit it. No `parallel`: dask owns the threads.
No reference counting: kernels allocate nothing.
"""

import contextlib
import functools
import shutil
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numba

from . import cache, subroutines

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}


def kernel(function: Function) -> Function:
    """A function that only other kernels call."""
    subroutines.register(function, _OPTIONS)
    return function


def inlined(function: Function) -> Function:
    """A kernel in the stepping loop, where a call would cost as much as the work."""
    subroutines.register(function, _OPTIONS | {"forceinline": True})
    return function


@contextlib.contextmanager
def _our_settings(name: str) -> Iterator[None]:
    """Numba has these only as globals. They are put back, for the user's own functions."""
    config: Any = numba.config
    before = config.CACHE_DIR, config.LOOP_VECTORIZE
    # Scalar loops here run over a few variables, where vectorising them only adds code.
    config.CACHE_DIR, config.LOOP_VECTORIZE = str(cache.folder() / name), 0
    try:
        yield
    finally:
        config.CACHE_DIR, config.LOOP_VECTORIZE = before


def _cached(name: str, build: Callable[[bool], Any]) -> Any:
    with cache.locked(name) as may_cache, _our_settings(name):
        try:
            return build(may_cache)
        except numba.errors.NumbaError:
            raise
        except Exception:  # A damaged entry or a full disk fails in many ways.
            shutil.rmtree(cache.folder() / name, ignore_errors=True)
            return build(False)


def is_cached(function: Callable[..., Any]) -> bool:
    """Whether `entry` or `callback` will find this function already compiled."""
    return any((cache.folder() / function.__name__).rglob("*.nbc"))


@functools.cache
def _entry(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    options = {**_OPTIONS, "nogil": True, "no_cfunc_wrapper": True}
    return _cached(
        function.__name__, lambda cached: numba.njit([signature], cache=cached, **options)(function)
    )


def entry(function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
    """Compile or load `function`, and bind it to `arguments`. The call releases the GIL."""
    signature = tuple(numba.typeof(argument) for argument in arguments)
    with cache.THREAD_LOCK:
        return functools.partial(_entry(function, signature), *arguments)


@functools.cache
def _callback(function: Callable[..., Any]) -> Any:
    signature = numba.types.void(numba.types.int64)
    return _cached(
        function.__name__, lambda cached: numba.cfunc(signature, cache=cached, **_OPTIONS)(function)
    )


def callback(function: Callable[[int], None]) -> int:
    """Compile or load `function(address)`, and return its own address.

    Callers that reach it this way do not compile it again, and need not know which one it is.
    """
    with cache.THREAD_LOCK:
        return int(_callback(function).address)
