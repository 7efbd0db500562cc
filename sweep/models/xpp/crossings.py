"""When the condition of a `global` fires.

While the orbit moves, XPPAUT needs the condition to pass from one side of 0 to the other. When
another event makes it jump, to reach or to leave 0 is enough. The two differ only for a condition
that can rest at 0, which is found by trying it at seeded states.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sweep.models.xpp.contents import Global, Kind
from sweep.models.xpp.evaluation import Evaluator
from sweep.models.xpp.source import fold
from sweep.models.xpp.tree import ZERO, Form, Node, chain, joined, number

_SMALLEST_CHANGE = 1e-10  # that XPPAUT notices in a condition


class Trial(NamedTuple):
    evaluator: Evaluator
    start: Mapping[str, float]  # with t
    states: Mapping[str, Any]
    resting: frozenset[str]  # the names that only events change
    parameters: frozenset[str]  # those that nothing changes

    def values(self, node: Node) -> Any:
        return np.asarray(self.evaluator.value(node, self.states))


class Crossing(NamedTuple):
    when: Node
    only_if: Node | None = None
    at_start: bool = False


def crossing(trial: Trial, event: Global, condition: Node, jumping: set[str]) -> Crossing | None:
    """For a sign of 1 or -1. `jumping` is what other events set."""
    evaluator, place = trial.evaluator, event.place
    inputs = evaluator.inputs(condition)
    moves = not inputs <= trial.resting | trial.parameters
    level, gate = _gated(trial, condition) if moves else (condition, None)
    values = event.sign * trial.values(level)
    before, rests, after = (values < 0).any(), (values == 0).any(), (values > 0).any()
    jumps = bool(inputs & jumping)
    if rests and not jumps and not (before and after):
        _never(event, "its condition only touches 0, and XPPAUT needs a change of sign")
        if inputs.isdisjoint(trial.parameters):
            return None
        if not before:  # It may fire elsewhere in a sweep.
            return Crossing(joined(condition, ">=" if event.sign > 0 else "<=", ZERO))
    if rests and not moves and not before:
        return Crossing(joined(level, ">" if event.sign > 0 else "<", ZERO))
    is_reset = not inputs.isdisjoint(fold(name) for name, _ in event.assignments)
    is_unclear = rests and (moves or not jumps or (after and not is_reset))
    if is_unclear or (gate and evaluator.inputs(gate) & jumping):
        raise place.error(
            "this condition can rest at exactly 0, where XPPAUT may fire twice or not at all. "
            "Make it change sign, as n-4.5 does for a count, or heav(x)-0.5 for a switch."
        )
    if inputs == {"t"} and evaluator.value(condition, trial.start) == 0:
        place.warn("as in XPPAUT, this event does not fire at t = 0. For that, use global 0 t.")
    when = joined(level, ">=" if event.sign > 0 else "<=", ZERO)
    return Crossing(when, gate, _fires_at_once(trial, event, condition))


def _gated(trial: Trial, condition: Node) -> tuple[Node, Node | None]:
    """In (v-1)*heav(t-5), the factor that changes sign, and when the other lets it count."""
    levels: list[Node] = []
    gates: list[Node] = []
    last = max((i for i, each in enumerate(condition.operators) if each != "*"), default=-1) + 1
    if condition.form is not Form.CHAIN or last == len(condition.operators):
        return condition, None
    first = chain(condition.parts[: last + 1], condition.operators[:last])
    for factor in (first, *condition.parts[last + 1 :]):
        values = trial.values(factor)
        is_gate = not (values < 0).any() and (values < _SMALLEST_CHANGE).any()
        is_gate &= not trial.evaluator.inputs(factor) <= trial.parameters
        (gates if is_gate else levels).append(factor)
    if not gates or not levels:
        return condition, None
    is_open = joined(chain(gates, "*" * (len(gates) - 1)), ">", number(_SMALLEST_CHANGE))
    return chain(levels, "*" * (len(levels) - 1)), is_open


def _fires_at_once(trial: Trial, event: Global, condition: Node) -> bool:
    """XPPAUT first tests a condition with every fixed quantity still at 0."""
    unset = dict.fromkeys(trial.evaluator.found.of_kind(Kind.FIXED), 0.0)
    first, second = (trial.evaluator.value(condition, {**trial.start, **z}) for z in (unset, {}))
    if fires := bool(event.sign * first < 0 < event.sign * second):
        event.place.warn(
            "as in XPPAUT, this event fires at the start, when the fixed quantities in its "
            "condition leave 0. To prevent that, write their formulas into the condition."
        )
    return fires


def is_start_event(trial: Trial, event: Global, condition: Node, jumping: set[str]) -> bool:
    """For any other sign. With 0, XPPAUT fires on an exact 0 up to t = 1, or on a jump past 0."""
    if event.sign != 0:
        _never(event, "its sign is not 1, -1 or 0")
        return False
    evaluator = trial.evaluator
    inputs, found = evaluator.inputs(condition), evaluator.found
    unset = dict.fromkeys(found.of_kind(Kind.FIXED), 0.0)
    at_start = [evaluator.value(condition, {**trial.start, **z}) == 0 for z in (unset, {})]
    # Time here counts from t0, but XPPAUT's limit of t = 1 does not.
    window = 1.1 - found.first_time
    if found.first_time >= 1:
        at_start = [False]
    is_timed = all(key == "t" or found.kind(key) is Kind.PARAMETER for key in inputs)
    early = evaluator.value(condition, {**trial.start, "t": np.linspace(1e-6, window, 200)})
    is_early = is_timed and found.first_time < 1 and np.min(early) <= 0 <= np.max(early)
    if inputs & jumping or is_early or (any(at_start) and not (is_timed and all(at_start))):
        raise event.place.error(
            "with the sign 0, XPPAUT fires this event only if its steps happen to land on 0. "
            "Use the sign 1 or -1, or global 0 t {...} for the start."
        )
    if not any(at_start):
        _never(event, "the sign 0 asks for an exact 0 at the start, before t = 1")
    elif condition.form is not Form.NAME:
        event.place.warn("as in XPPAUT, an event with the sign 0 fires only at the start.")
    return any(at_start)


def _never(event: Global, reason: str) -> None:
    event.place.warn(
        f"as in XPPAUT, this event never fires: {reason}. To fire as x rises through 2, "
        "write global 1 x-2 {...}."
    )
