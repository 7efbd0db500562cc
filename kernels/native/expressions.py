"""The expressions of a kernel, as LLVM code."""

import ast
import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types

from .operations import Operations, Value
from .registry import KERNELS
from .source import Unsupported, outer_names

OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Invert: operator.invert,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}

CallKernel = Callable[[ir.IRBuilder, Any, Sequence[Any]], Value]
RESULT = "the result"  # no variable's name


class Path(NamedTuple):
    """A block that is yet to jump to where several meet, and its variables."""

    block: ir.Block
    variables: dict[str, Any]


class Expressions:
    """Each method gives a `Value`, or a Python object where the expression is a constant."""

    def __init__(
        self, function: Any, builder: ir.IRBuilder, operations: Operations, call_kernel: CallKernel
    ) -> None:
        self.builder, self.operations, self._call_kernel = builder, operations, call_kernel
        self.variables: dict[str, Any] = {}
        self._locals, self._outer = function.__code__.co_varnames, outer_names(function)

    def evaluate(self, node: ast.expr | None) -> Any:
        match node:
            case None:
                return None
            case ast.Name(name):
                if name in self._locals and name not in self.variables:
                    raise Unsupported(f"{name}, which may have no value or no single type")
                return self.variables[name] if name in self._locals else self._outer[name]
            case ast.Attribute(owner, name):
                return self.operations.attribute(self.builder, self.evaluate(owner), name)
            case ast.Constant(constant):
                return constant
            case ast.Subscript(owner, index):
                return self.operations.item(self.builder, *map(self.evaluate, (owner, index)))
            case ast.Call(callee, arguments, []):
                return self._call(self.evaluate(callee), list(map(self.evaluate, arguments)))
            case ast.BinOp(left, sign, right):
                return self._arithmetic(node, sign, self.evaluate(left), self.evaluate(right))
            case ast.UnaryOp(ast.Not(), operand):
                return Value(types.boolean, self.builder.not_(self.truth(operand).code))
            case ast.UnaryOp(sign, operand):
                return self._arithmetic(node, sign, self.evaluate(operand))
            case ast.Tuple(members):
                return self.operations.as_tuple(self.builder, list(map(self.evaluate, members)))
            case ast.Slice(None, None, None):
                return self.apply(slice, None, None)
            case ast.Slice(lower, upper, step):
                return self.apply(slice, *map(self.evaluate, (lower, upper, step)))
            case ast.Compare():
                return self._comparison(node)
            case ast.BoolOp():
                return self._logic(node, self.evaluate)
            case ast.IfExp():
                return self._choice(node)
        raise Unsupported(ast.unparse(node))

    def apply(self, function: Any, *operands: Any) -> Value:
        return self.operations.apply(self.builder, function, *operands)

    def truth(self, node: ast.expr) -> Value:
        """In a condition, the operands of `and` and `or` need have no type in common."""
        is_logic = isinstance(node, ast.BoolOp)
        return self._as_bool(self._logic(node, self.truth) if is_logic else self.evaluate(node))

    def fork(self, condition: Value) -> Path:
        """Go on where `condition` holds. Returns the path on which it does not."""
        holds, fails = self.builder.append_basic_block(), self.builder.append_basic_block()
        self.builder.cbranch(condition.code, holds, fails)
        self.builder.position_at_end(holds)
        return Path(fails, dict(self.variables))

    def join(self, paths: Sequence[Path]) -> dict[str, Any]:
        """Go on where the paths meet. A variable that all have gets the type that suits all."""
        builder, meeting = self.builder, self.builder.append_basic_block()
        joined, mixed = {}, {}
        for name in paths[0].variables:
            found = [path.variables[name] for path in paths if name in path.variables]
            if len(found) < len(paths):
                continue
            if all(each is found[0] for each in found):
                joined[name] = found[0]
            elif (kind := self.common_kind(found)) is not None:
                mixed[name] = joined[name] = self.undecided(meeting, kind)
        for path in paths:
            self.jump(path, meeting, mixed)
        builder.position_at_end(meeting)
        return joined

    def common_kind(self, values: Sequence[Any]) -> Any:
        return self.operations.common_kind(*map(self.operations.kind_of, values))

    def undecided(self, meeting: ir.Block, kind: Any) -> Value:
        """A variable whose value depends on the path that jumps to `meeting`."""
        self.builder.position_at_end(meeting)
        return Value(kind, self.builder.phi(self.operations.context.get_value_type(kind)))

    def jump(self, path: Path, meeting: ir.Block, undecided: dict[str, Value]) -> None:
        self.builder.position_at_end(path.block)
        codes = [
            self.operations.cast(self.builder, path.variables[name], kind)
            for name, (kind, _) in undecided.items()
        ]
        for (_, phi), code in zip(undecided.values(), codes, strict=True):
            phi.add_incoming(code, self.builder.block)
        self.builder.branch(meeting)

    def result_of(self, paths: Sequence[Path]) -> Any:
        if RESULT not in (joined := self.join(paths)):
            raise Unsupported("values with no type in common")
        return joined[RESULT]

    def giving(self, result: Any) -> Path:
        return Path(self.builder.block, {RESULT: result})

    def _as_bool(self, given: Any) -> Value:
        return Value(types.boolean, self.operations.cast(self.builder, given, types.boolean))

    def _arithmetic(self, node: ast.expr, sign: ast.AST, *operands: Any) -> Any:
        function = OPERATORS[type(sign)]
        # Python works out what has no name in it, before Numba sees it.
        is_known = not any(isinstance(operand, Value) for operand in operands)
        if is_known and not any(isinstance(each, ast.Name) for each in ast.walk(node)):
            return function(*operands)
        return self.apply(function, *operands)

    def _call(self, callee: Any, arguments: list[Any]) -> Any:
        function = callee.kind.typing_key if isinstance(callee, Value) else callee
        if function in KERNELS:
            return self._call_kernel(self.builder, function, arguments)
        if function is bool:
            return self._as_bool(*arguments)
        if isinstance(function, type) and issubclass(function, tuple) and function is not tuple:
            return self.operations.as_tuple(self.builder, arguments, function)
        return self.apply(function, *arguments)

    def _until_decided(self, decides: bool, operands: Sequence[Callable[[], Any]]) -> Any:
        """The first operand whose truth is `decides`, or else the last."""
        paths = []
        for operand in operands[:-1]:
            truth = self._as_bool(result := operand())
            goes_on = Value(types.boolean, self.builder.not_(truth.code)) if decides else truth
            paths.append(Path(self.fork(goes_on).block, {RESULT: result}))
        last = operands[-1]()
        return self.result_of([*paths, self.giving(last)]) if paths else last

    def _logic(self, node: Any, evaluate: Callable[[ast.expr], Any]) -> Any:
        operands = [functools.partial(evaluate, each) for each in node.values]
        return self._until_decided(isinstance(node.op, ast.Or), operands)

    def _comparison(self, node: ast.Compare) -> Any:
        values = [self.evaluate(node.left)]

        def link(sign: ast.cmpop, right: ast.expr) -> Value:
            values.append(self.evaluate(right))
            return self.apply(OPERATORS[type(sign)], *values[-2:])

        pairs = zip(node.ops, node.comparators, strict=True)
        return self._until_decided(False, [functools.partial(link, *pair) for pair in pairs])

    def _choice(self, node: ast.IfExp) -> Any:
        otherwise = self.fork(self.truth(node.test))
        first = self.giving(self.evaluate(node.body))
        self.builder.position_at_end(otherwise.block)
        return self.result_of([first, self.giving(self.evaluate(node.orelse))])
