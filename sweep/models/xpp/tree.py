"""A formula as a tree, and the limits on the work that a file may ask for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

from sweep.errors import SweepError
from sweep.models.xpp.source import Place

MAX_STEPS = 250_000  # keeps reading to about a second
MAX_DEPTH = 110  # a little more than a model may have, and well within Python's stack


class Form(Enum):
    NUMBER = auto()
    NAME = auto()  # a folded name, t or pi
    ARGUMENT = auto()
    CHAIN = auto()  # its parts, joined by its operators from left to right
    NEGATIVE = auto()
    BUILT_IN = auto()  # by XPPAUT's name, or "if"
    CALL = auto()
    SUM = auto()
    INDEX = auto()
    SHIFT = auto()
    OBSTACLE = auto()


@dataclass(slots=True)
class Node:
    """`obstacle` is why no model can hold the formula. It matters only if the formula is needed."""

    form: Form
    name: str = ""
    parts: Sequence["Node"] = ()
    operators: Sequence[str] = ()
    value: float = 0.0
    obstacle: SweepError | None = None
    size: int = field(default=1, compare=False)
    depth: int = field(default=0, compare=False)

    def __post_init__(self) -> None:
        for part in self.parts:
            self.size += part.size
            self.depth = max(self.depth, part.depth + 1)
            self.obstacle = self.obstacle or part.obstacle

    def walk(self) -> Iterator["Node"]:
        pending = [self]
        while pending:
            yield (node := pending.pop())
            pending += node.parts


def number(value: float) -> Node:
    return Node(Form.NUMBER, value=float(value))


def named(key: str) -> Node:
    return Node(Form.NAME, key)


def built_in(name: str, *parts: Node) -> Node:
    return Node(Form.BUILT_IN, name, parts)


def blocked(error: SweepError) -> Node:
    return Node(Form.OBSTACLE, obstacle=error)


def chain(parts: Sequence[Node], operators: Sequence[str]) -> Node:
    return Node(Form.CHAIN, "", tuple(parts), tuple(operators)) if operators else parts[0]


def joined(left: Node, operator: str, right: Node) -> Node:
    return chain((left, right), (operator,))


def total(terms: Sequence[Node]) -> Node:
    return chain(terms, "+" * (len(terms) - 1)) if terms else ZERO


ZERO = number(0)
TIME = named("t")


class Budget:
    """Counts steps, and as a context the depth of recursion."""

    def __init__(self, place: Place) -> None:
        self.place = place  # of what is being read
        self._steps = self._depth = 0

    def spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MAX_STEPS:
            raise self.place.error(
                "with its sums, arrays and functions written out, the model takes more than "
                f"{MAX_STEPS:,} steps to read. Sweep a smaller one."
            )

    def check(self, node: Node) -> Node:
        if node.depth > MAX_DEPTH:
            raise self._too_deep()
        if node.size > MAX_STEPS:
            self.spend(node.size)
        return node

    def _too_deep(self) -> SweepError:
        return self.place.error(
            f"with what it uses written out, this is nested more than {MAX_DEPTH} deep. Flatten it."
        )

    def __enter__(self) -> None:
        self.spend(1)
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self._too_deep()

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
