"""The statements of a kernel, as LLVM code. Variables stay in registers."""

import ast
import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types

from .expressions import OPERATORS, Expressions, Path
from .operations import Value
from .source import Unsupported, assigned_in

# By loop and variable, where a later turn needs a wider type than the first; None if none will do.
LoopKinds = dict[tuple[ast.stmt, str], Any]


class Widened(Exception):
    """`LoopKinds` has grown, so the function must be begun again."""


class _Loop(NamedTuple):
    breaks: list[Path]
    continues: list[Path]


class Statements:
    def __init__(self, expressions: Expressions, loop_kinds: LoopKinds) -> None:
        self._code, self._loop_kinds = expressions, loop_kinds
        self._builder, self._operations = expressions.builder, expressions.operations
        self._loops: list[_Loop] = []
        self._returns: list[Path] = []

    def result_of(self, body: list[ast.stmt]) -> Any:
        """Write a function's body, and go on where all of its returns meet."""
        if self._run(body):
            self._returns.append(self._code.giving(None))
        return self._code.result_of(self._returns)

    def _here(self) -> Path:
        return Path(self._builder.block, dict(self._code.variables))

    def _run(self, body: list[ast.stmt]) -> list[Path]:
        """Returns the path that reaches the end, if one does."""
        return [self._here()] if all(map(self._goes_on_after, body)) else []

    def _meet(self, paths: list[Path]) -> bool:
        if paths:
            self._code.variables = self._code.join(paths)
        return bool(paths)

    def _goes_on_after(self, node: ast.stmt) -> bool:
        code = self._code
        match node:
            case ast.Assign(targets, value):
                given = self._members(value) if len(targets) == 1 else code.evaluate(value)
                for target in targets:
                    self._assign(target, given)
            case ast.AnnAssign(target, _, ast.expr() as value):
                self._assign(target, code.evaluate(value))
            case ast.AugAssign(target, sign, value):
                read, write = self._place(target)
                write(code.apply(OPERATORS[type(sign)], read(), code.evaluate(value)))
            case ast.Expr(ast.Constant()) | ast.Pass():
                pass
            case ast.Expr(value):
                code.evaluate(value)
            case ast.If(test, body, otherwise):
                other = code.fork(code.truth(test))
                paths = self._run(body)
                self._builder.position_at_end(other.block)
                code.variables = other.variables
                return self._meet(paths + self._run(otherwise))
            case ast.For(orelse=[]):
                return self._for(node)
            case ast.While(ast.Constant(True), _, []):
                return self._repeat(node, list)
            case ast.While(test, _, []):
                return self._repeat(node, lambda: [code.fork(code.truth(test))])
            case ast.Return(value):
                self._returns.append(code.giving(code.evaluate(value)))
            case ast.Break():
                self._loops[-1].breaks.append(self._here())
            case ast.Continue():
                self._loops[-1].continues.append(self._here())
            case _:
                raise Unsupported(ast.unparse(node).splitlines()[0])
        return not isinstance(node, ast.Return | ast.Break | ast.Continue)

    def _members(self, node: ast.expr) -> Any:
        """A list for a tuple that is written out, since most are taken apart at once."""
        if isinstance(node, ast.Tuple):
            return list(map(self._code.evaluate, node.elts))
        return self._code.evaluate(node)

    def _assign(self, target: ast.expr, given: Any) -> None:
        builder, operations = self._builder, self._operations
        if not isinstance(target, ast.Tuple):
            whole = operations.as_tuple(builder, given) if isinstance(given, list) else given
            self._place(target)[1](whole)
            return
        if isinstance(given, Value):
            given = [operations.item(builder, given, place) for place in range(len(given.kind))]
        for member, its_value in zip(target.elts, given, strict=True):
            self._assign(member, its_value)

    def _place(self, target: ast.expr) -> tuple[Callable[[], Any], Callable[[Any], Any]]:
        """How to read the target, and how to write it."""
        code, builder, operations = self._code, self._builder, self._operations
        match target:
            case ast.Name(name):
                return lambda: code.evaluate(target), lambda new: code.variables.update({name: new})
            case ast.Attribute(node, name):
                owner = code.evaluate(node)
                return (
                    lambda: operations.attribute(builder, owner, name),
                    lambda new: operations.set_attribute(builder, owner, name, new),
                )
            case ast.Subscript(node, place):
                owner, index = code.evaluate(node), code.evaluate(place)
                return (
                    lambda: operations.item(builder, owner, index),
                    lambda new: code.apply(operator.setitem, owner, index, new),
                )
        raise Unsupported(ast.unparse(target))

    def _for(self, node: ast.For) -> bool:
        code, operations, source = self._code, self._operations, node.iter
        if isinstance(source, ast.Call) and code.evaluate(source.func) is range:
            given = list(map(code.evaluate, source.args))
            if not all(isinstance(operations.kind_of(each), types.Integer) for each in given):
                raise Unsupported(ast.unparse(source))
            bounds = [0, *given, 1] if len(given) == 1 else [*given, 1][:3]
            return self._count(node, bounds, lambda index: index)
        members = operations.value(self._builder, code.evaluate(source))
        if not isinstance(members.kind, types.UniTuple):
            raise Unsupported(f"a loop over {members.kind}")
        member_at = functools.partial(operations.item, self._builder, members)
        return self._count(node, [0, len(members.kind), 1], member_at)

    def _count(self, node: ast.For, bounds: list[Any], target_at: Callable[[Value], Any]) -> bool:
        code, builder, counter = self._code, self._builder, f"counter {len(self._loops)}"
        first, end, step = (self._operations.cast(builder, each, types.int64) for each in bounds)
        code.variables[counter] = Value(types.int64, first)

        def is_inside(index: Value) -> Value:
            if not isinstance(bounds[2], Value) and bounds[2] > 0:
                return Value(types.boolean, builder.icmp_signed("<", index.code, end))
            left = builder.sub(end, index.code, flags=["nsw"])
            up, down = (
                builder.and_(*(builder.icmp_signed(side, x, x.type(0)) for x in (left, step)))
                for side in "><"
            )
            return Value(types.boolean, builder.or_(up, down))

        def begin_turn() -> list[Path]:
            done = code.fork(is_inside(index := code.variables.pop(counter)))
            following = builder.add(index.code, step, flags=["nsw"])
            code.variables[counter] = Value(types.int64, following)
            self._assign(node.target, target_at(index))
            return [done]

        return self._repeat(node, begin_turn, counter)

    def _repeat(self, node: Any, begin_turn: Callable[[], list[Path]], *hidden: str) -> bool:
        """`begin_turn` gives the path on which the loop has ended, if there is one."""
        code, before, head = self._code, self._here(), self._builder.append_basic_block()
        carried = {}
        for name in [*assigned_in(node), *hidden]:
            if name in before.variables:
                first_kind = self._operations.kind_of(code.variables.pop(name))
                if (kind := self._loop_kinds.get((node, name), first_kind)) is not None:
                    carried[name] = code.undecided(head, self._at_least(node, name, kind, before))
        code.jump(before, head, carried)
        self._builder.position_at_end(head)
        code.variables |= carried
        self._loops.append(loop := _Loop(begin_turn(), []))
        ends = self._run(node.body) + loop.continues
        self._loops.pop()
        for path in ends:
            for name, value in carried.items():
                self._at_least(node, name, value.kind, path)
            code.jump(path, head, carried)
        return self._meet(loop.breaks)

    def _at_least(self, loop: ast.stmt, name: str, kind: Any, path: Path) -> Any:
        """`kind`, if that holds the variable's value on this path."""
        operations, wider = self._operations, None
        if name in path.variables:
            wider = operations.common_kind(kind, operations.kind_of(path.variables[name]))
        if wider != kind:
            self._loop_kinds[loop, name] = wider
            raise Widened
        return kind
