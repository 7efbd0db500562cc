"""A copy of a function that sees stand-ins, and copies of its arrays.

Nothing is patched in place, so other threads see NumPy, `math` and the user's module as they were.
"""

import builtins
import contextlib
import functools
import random
from collections.abc import Callable, Iterator, Mapping
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from sweep.models.tracing import failures
from sweep.models.tracing.terms import refuse

_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


class _View:
    """A module or an object, whose attributes are changed as they are read."""

    def __init__(self, original: Any, change: Callable[[Any, str], Any]) -> None:
        self._original_, self._change_ = original, change

    def __getattr__(self, name: str) -> Any:
        return self._change_(getattr(self._original_, name), name)


def _no_noise(*args: Any, **options: Any) -> None:
    # A rare event would slip through a comparison at a few states.
    refuse(failures.RANDOM)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


class Copier:
    """`stand_ins` is by the id of the original. `array` copies an array of floats."""

    def __init__(self, stand_ins: Mapping[int, Any], array: Callable[[Any], Any] = np.copy) -> None:
        self._stand_ins, self._array = stand_ins, array
        self._copies: dict[int, tuple[Any, Any]] = {}  # The original is held, to keep its id.
        self._globals: dict[int, dict[str, Any]] = {}
        self.arrays: dict[str, Any] = {}  # that the function can see, by name
        self._builtins = {name: stand_ins.get(id(f), f) for name, f in vars(builtins).items()}
        self._builtins["__import__"] = lambda *args, **named: self.copy(__import__(*args, **named))

    def copy(self, value: Any, name: str = "") -> Any:
        if id(value) in self._stand_ins:
            return self._stand_ins[id(value)]
        if id(value) not in self._copies:
            self._copies[id(value)] = value, self._copied(value, name)
        return self._copies[id(value)][1]

    def _copied(self, value: Any, name: str) -> Any:
        if isinstance(value, ModuleType):
            return _View(value, self.copy)
        if isinstance(value, _GENERATORS):
            return _View(value, lambda *_: _no_noise)
        if type(value) is np.ndarray:
            self.arrays.setdefault(name, value)
            return self._array(value) if value.dtype == float else value.copy()
        if type(value) in (list, tuple):
            return type(value)(map(self.copy, value))
        if type(value) is dict:
            return {key: self.copy(entry, str(key)) for key, entry in value.items()}
        if isinstance(value, functools.partial):
            function, args, named = self.copy((value.func, value.args, value.keywords))
            return functools.partial(function, *args, **named)
        if isinstance(value, MethodType) and not isinstance(value.__self__, _GENERATORS):
            return MethodType(self.copy(value.__func__), self.copy(value.__self__))
        if isinstance(value, FunctionType):
            return value if failures.is_library(value.__module__) else self._function(value)
        module = type(value).__module__
        if module.startswith("numba") and hasattr(value, "py_func"):
            return self.copy(value.py_func)
        if module.startswith("scipy.sparse") and self._stand_ins:
            return self.copy(value.toarray(), name)
        if callable(value) and isinstance(getattr(value, "__self__", None), _GENERATORS):
            return _no_noise
        is_own = not (failures.is_library(module) or isinstance(value, type))
        return self._instance(value) if is_own else value

    def _instance(self, value: Any) -> Any:
        """Of a subclass, whose methods are copies. Any but a plain object is left as it is."""
        kind = type(value)
        if type(kind) is not type or kind.__new__ is not object.__new__:
            return value
        if any({"__slots__", "__del__"} & vars(base).keys() for base in kind.__mro__):
            return value
        methods = {k: v for base in kind.__mro__[-2::-1] for k, v in vars(base).items()}
        methods = {k: self.copy(v) for k, v in methods.items() if isinstance(v, FunctionType)}
        with contextlib.suppress(TypeError):
            made: Any = object.__new__(type(kind.__name__, (kind,), methods))
            self._copies[id(value)] = value, made
            vars(made).update(self.copy(vars(value)))
            return made
        return value

    def _function(self, function: FunctionType) -> FunctionType:
        original, code = function.__globals__, function.__code__
        fresh = {**original, "__builtins__": self._builtins}
        namespace = self._globals.setdefault(id(original), fresh)
        cells = tuple(CellType() for _ in code.co_freevars)
        made = FunctionType(code, namespace, function.__name__, None, cells)
        self._copies[id(function)] = function, made  # It may call itself.
        made.__defaults__ = self.copy(function.__defaults__)
        made.__kwdefaults__ = self.copy(function.__kwdefaults__)
        vars(made).update(vars(function))
        for name in _names(code):
            if name in original:
                namespace[name] = self.copy(original[name], name)
        for name, cell, old in zip(
            code.co_freevars, cells, function.__closure__ or (), strict=True
        ):
            with contextlib.suppress(ValueError):  # It is empty.
                cell.cell_contents = self.copy(old.cell_contents, name)
        return made
