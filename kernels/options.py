"""How functions become kernels, and how Python calls them.

A kernel is an ordinary function until an entry point that calls it is compiled. With
SWEEP_PLAIN_PYTHON=1 no entry point is, and everything but the steppers runs as plain Python.
"""

import contextlib
import ctypes
import functools
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from . import cache
from .native import blas, loading
from .native.arguments import Form, form_of, words_of
from .native.registry import KERNELS

Function = TypeVar("Function", bound=Callable[..., Any])

_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)
_ADDRESSES: dict[tuple[Any, ...], int] = {}


def kernel(function: Function) -> Function:
    """A function that only other kernels call."""
    KERNELS[function] = False
    return function


def inlined(function: Function) -> Function:
    """A kernel in the stepping loop, where a call would cost as much as the work."""
    KERNELS[function] = True
    return function


def _is_wide(function: Callable[..., Any]) -> bool:
    return ".wide." in function.__module__


def _stem(function: Callable[..., Any]) -> str:
    module = function.__module__.rpartition(".")[2]
    return f"{'wide-' * _is_wide(function)}{module}.{function.__name__}"


def _object_code(function: Callable[..., Any], forms: tuple[Form, ...] | None) -> bytes:
    def build() -> bytes:
        from .native import building

        return building.build(function, forms)

    code, source = function.__code__, None
    with contextlib.suppress(OSError):  # The folder's name covers only the files beside this one.
        source = Path(code.co_filename).read_bytes()
    if source is None or code.co_freevars:
        return build()
    digest = hashlib.sha256(repr((function.__module__, code.co_firstlineno, forms)).encode())
    digest.update(source)
    return cache.kept(f"{_stem(function)}-{digest.hexdigest()[:16]}.o", build)


def _address(function: Callable[..., Any], forms: tuple[Form, ...] | None) -> int:
    # Threads whose code is loaded need not wait for one that compiles.
    if (function, forms) not in _ADDRESSES:
        with cache.THREAD_LOCK:
            if (function, forms) not in _ADDRESSES:
                _ADDRESSES[function, forms] = loading.load(_object_code(function, forms))
    return _ADDRESSES[function, forms]


def is_cached(function: Callable[..., Any]) -> bool:
    """Whether `entry` or `callback` will find this function already compiled."""
    return any(cache.folder().glob(f"{_stem(function)}-*.o"))


def entry(function: Callable[..., Any], *arguments: Any) -> Callable[[], None]:
    """Compile or load `function`, and bind it to `arguments`. The call releases the GIL."""
    if os.environ.get("SWEEP_PLAIN_PYTHON") == "1":
        # Kernels let infinities and NaN arise, and test for them afterwards.
        return functools.partial(np.errstate(all="ignore")(function), *arguments)
    compiled = _ENTRY(_address(function, tuple(map(form_of, arguments))))

    def call() -> None:
        words = list(words_of(arguments))
        with blas.one_thread() if _is_wide(function) else contextlib.nullcontext():
            has_raised = compiled((ctypes.c_int64 * len(words))(*words))
        if has_raised:
            raise RuntimeError(f"{_stem(function)} raised. SWEEP_PLAIN_PYTHON=1 shows where.")

    return call


def callback(function: Callable[..., None]) -> int:
    """Compile or load a function of integers and addresses, and return its own address.

    Callers that reach it this way do not compile it again, and need not know which one it is.
    """
    return _address(function, None)
