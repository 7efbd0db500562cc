"""Numba's options, and its context: what knows the types and the code of every operation.

No fastmath: it makes `isnan` false, and callees inherit it. No `parallel`: the caller owns the
threads. No reference counting: kernels allocate nothing.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

from numba.core import callconv, compiler, config, targetconfig
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

_OPTIONS = {"nopython": True, "error_model": "numpy", "_nrt": False}


def flags_for(is_inlined: bool) -> Any:
    # Said outright, or a kernel inherits it from an inlined caller, and compiles for minutes.
    options = _OPTIONS | {"forceinline": is_inlined}
    flags = cpu_target.options.parse_as_flags(compiler.Flags(), options)
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    return flags


def refreshed_context() -> Any:
    with global_compiler_lock:
        cpu_target.target_context.refresh()
        return cpu_target.target_context


class Libraries(list[Any]):
    """Collects what Numba compiled apart, for the code that is being written to call."""

    def add_linking_library(self, library: Any) -> None:
        # A library takes in its own callees when it is first linked to.
        library.codegen.create_library("caller").add_linking_library(library)
        self.append(library)


@contextlib.contextmanager
def _jit_enabled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for the user's code. Numba needs `jit` for many of its operations."""
    config.reload_config()  # Or the pipeline does, and may undo this.
    before, config.DISABLE_JIT = config.DISABLE_JIT, False
    try:
        yield
    finally:
        config.DISABLE_JIT = before


@contextlib.contextmanager
def compiling() -> Iterator[tuple[Any, Libraries]]:
    with global_compiler_lock, _jit_enabled(), targetconfig.ConfigStack().enter(flags_for(False)):
        whole, libraries = refreshed_context(), Libraries()
        errors = callconv.create_error_model("numpy", whole)
        context = whole.subtarget(error_model=errors, enable_nrt=False)
        with context.push_code_library(libraries):
            yield context, libraries
