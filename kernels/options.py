"""The one owner of Numba's options.

No fastmath: it makes `isnan` false, and callees inherit it. No `parallel`: dask owns the threads.
No reference counting: kernels allocate nothing.

A kernel is an ordinary function until an entry point that calls it is compiled. With
SWEEP_PLAIN_PYTHON=1 no entry point is, and everything but the steppers runs as plain Python.
"""

import contextlib
import functools
import os
import shutil
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numba
import numpy as np

from . import cache, subroutines

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}


def kernel(function: Function) -> Function:
    """A function that only other kernels call."""
    # Said outright, or it inherits from an inlined caller, and compiles for minutes.
    subroutines.register(function, _OPTIONS | {"forceinline": False})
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


def _name(function: Callable[..., Any]) -> str:
    return f"{function.__module__.rpartition('.')[2]}.{function.__name__}"


def _cached(function: Callable[..., Any], build: Callable[[bool], Any]) -> Any:
    name = _name(function)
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
    return any((cache.folder() / _name(function)).rglob("*.nbc"))


@functools.cache
def _entry(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    options = {**_OPTIONS, "nogil": True, "no_cfunc_wrapper": True}
    return _cached(
        function, lambda cached: numba.njit([signature], cache=cached, **options)(function)
    )


def entry(function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
    """Compile or load `function`, and bind it to `arguments`. The call releases the GIL."""
    if os.environ.get("SWEEP_PLAIN_PYTHON") == "1":
        # Kernels let infinities and NaN arise, and test for them afterwards.
        return functools.partial(np.errstate(all="ignore")(function), *arguments)
    signature = tuple(numba.typeof(argument) for argument in arguments)
    with cache.THREAD_LOCK:
        return functools.partial(_entry(function, signature), *arguments)


@functools.cache
def _callback(function: Callable[..., Any]) -> Any:
    signature = numba.types.void(*[numba.types.int64] * function.__code__.co_argcount)
    return _cached(
        function, lambda cached: numba.cfunc(signature, cache=cached, **_OPTIONS)(function)
    )


def callback(function: Callable[..., None]) -> int:
    """Compile or load a function of integers and addresses, and return its own address.

    Callers that reach it this way do not compile it again, and need not know which one it is.
    """
    with cache.THREAD_LOCK:
        return int(_callback(function).address)
