"""A table of data as a function: a polynomial on each stretch between its points."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

from sweep.models.xpp.contents import Data, Grid, Rule
from sweep.models.xpp.source import Place
from sweep.models.xpp.tree import ZERO, Form, Node, blocked, built_in, joined, number

MAX_PIECES = 500  # one lookup then takes about half of a model's operations, or most if cubic

_ARGUMENT = Node(Form.ARGUMENT, "t")


def value_at(grid: Grid, data: Data, at: float) -> float:
    position = (at - grid.first) / grid.spacing
    # XPPAUT rounds towards 0, so the first stretch also reaches one spacing to the left.
    stretch = int(min(max(position, -1), grid.points - 1))
    value = 0.0
    for coefficient in reversed(_coefficients(data, stretch)):
        value = value * (position - max(stretch, 0)) + coefficient
    return value


def function(grid: Grid, data: Data, place: Place) -> Node:
    """A balanced tree of choices, which is shallow and keeps a 0 in the table exact."""
    stretches = list(islice(_stretches(data), MAX_PIECES + 1))
    if len(stretches) > MAX_PIECES:
        return blocked(
            place.error(
                f"this table is looked up at a varying argument, and has more than {MAX_PIECES} "
                "stretches between its points. Thin it out, or give a formula: "
                "table name % points from to formula."
            )
        )
    tree = _choice(grid, data, stretches)
    if not all(math.isfinite(part.value) for part in tree.walk()):
        return blocked(place.error("this table is too steep to compute with. Rescale it."))
    return tree


def _coefficients(data: Data, stretch: int) -> tuple[float, ...]:
    """In spacings from its point. Stretch -1 lies before the table, and the last beyond it."""
    y, last = data.values, len(data.values) - 1
    if stretch < 0:
        return y[0], y[1] - y[0]
    if stretch == last:
        return y[last], y[last] - y[last - 1]
    if data.rule is Rule.STEPS:
        return (y[stretch],)
    if data.rule is Rule.CUBIC and 0 < stretch < last - 1:
        # The cubic through the four nearest points, from their differences.
        before, within, after = (y[k + 1] - y[k] for k in range(stretch - 1, stretch + 2))
        second, third = within - before, after - 2 * within + before
        return y[stretch], within - second / 2 - third / 6, second / 2, third / 6
    return y[stretch], y[stretch + 1] - y[stretch]


def _stretches(data: Data) -> Iterator[int]:
    """Those at which the formula changes. A level run counts once."""
    beyond, level = data.rule is Rule.STEPS, None
    for stretch in range(-beyond, len(data.values) - 1 + beyond):
        value, *slopes = _coefficients(data, stretch)
        if any(slopes) or value != level:
            yield stretch
        level = None if any(slopes) else value


def _choice(grid: Grid, data: Data, stretches: Sequence[int]) -> Node:
    if not (half := len(stretches) // 2):
        return _polynomial(grid, data, stretches[0])
    if stretches[half] == 0:
        is_left = joined(_ARGUMENT, "<=", number(_point(grid, -1)))
    else:
        is_left = joined(_ARGUMENT, "<", number(_point(grid, stretches[half])))
    sides = (_choice(grid, data, side) for side in (stretches[:half], stretches[half:]))
    return built_in("if", is_left, *sides)


def _polynomial(grid: Grid, data: Data, stretch: int) -> Node:
    scaled = list(_coefficients(data, stretch))
    for power in range(1, len(scaled)):
        scaled[power:] = [each / grid.spacing for each in scaled[power:]]
    while len(scaled) > 1 and scaled[-1] == 0:
        scaled.pop()
    origin = _point(grid, max(stretch, 0))
    offset = joined(_ARGUMENT, "-" if origin > 0 else "+", number(abs(origin)))
    offset = offset if origin else _ARGUMENT
    # The max changes no value. Without it each falling line would be tried as a bound on the
    # orbit, as K - x is, and that takes minutes.
    factor = built_in("max", offset, ZERO) if stretch > 0 else offset
    node = number(scaled.pop())
    for coefficient in reversed(scaled):
        node, factor = joined(number(coefficient), "+", joined(node, "*", factor)), offset
    return node


def _point(grid: Grid, index: int) -> float:
    """0.3, not 0.30000000000000004."""
    return float(f"{grid.first + index * grid.spacing:.15g}")
