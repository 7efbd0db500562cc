"""A function's syntax tree, and what the names in it that it does not assign refer to."""

import ast
import builtins
import functools
import inspect
import tokenize
from collections import ChainMap
from collections.abc import Iterator, Mapping
from types import CodeType
from typing import Any


class Unsupported(Exception):
    """Python that `translation` leaves to Numba's own pipeline."""


def _codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes_in(constant)


@functools.cache
def _definitions(path: str) -> dict[CodeType, ast.FunctionDef]:
    """By their code, so that a file that was edited since its import gives none that is wrong."""
    with tokenize.open(path) as file:
        tree = ast.parse(file.read())
    by_place = {
        (node.name, min([node.lineno, *(each.lineno for each in node.decorator_list)])): node
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef)
    }
    codes = _codes_in(compile(tree, path, "exec", dont_inherit=True))
    places = {code: (code.co_name, code.co_firstlineno) for code in codes}
    return {code: by_place[place] for code, place in places.items() if place in by_place}


def definition_of(function: Any) -> ast.FunctionDef:
    code = function.__code__
    if code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS) or code.co_kwonlyargcount:
        raise Unsupported("arguments that are not plain")
    if code not in (definitions := _definitions(code.co_filename)):
        raise Unsupported("a function that differs from its source")
    return definitions[code]


def outer_names(function: Any) -> Mapping[str, Any]:
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    enclosed = {name: cell.cell_contents for name, cell in cells}
    return ChainMap(enclosed, function.__globals__, vars(builtins))


def assigned_in(node: ast.AST) -> list[str]:
    names = (each for each in ast.walk(node) if isinstance(each, ast.Name))
    return sorted({name.id for name in names if isinstance(name.ctx, ast.Store)})
