"""Kernels through Numba's whole pipeline: the slow way, and the reference for `translation`.

With `njit`, each function is optimised and turned into machine code together with everything
that it calls, and again inside each of its callers. Here they stop at LLVM's intermediate form, as
Numba's own device functions do.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import codegen, compiler
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from .context import flags_for
from .registry import KERNELS


class _IntermediateLibrary(codegen.JITCodeLibrary):
    """Should Numba rename these hooks, compilation is slower and nothing else changes."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@functools.cache
def _compiled(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = _IntermediateLibrary(target.codegen(), function.__qualname__)
    flags = flags_for(KERNELS.get(function, False))
    return compiler.compile_extra(typing, target, function, kinds, None, flags, {}, library)


def call(
    context: Any, builder: Any, function: Callable[..., Any], kinds: tuple[Any, ...], values: Any
) -> Any:
    result = _compiled(function, kinds)
    context.add_linking_libs([result.library])
    return context.call_internal(builder, result.fndesc, result.signature, values)


@functools.cache
def register(function: Callable[..., Any]) -> None:
    """Let kernels call `function`, and pass it to each other."""

    class Typing(AbstractTemplate):
        key = function

        def generic(self, kinds: tuple[Any, ...], keywords: Any) -> Any:
            return _compiled(function, tuple(map(types.unliteral, kinds))).signature

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return call(context, builder, function, signature.args, values)
