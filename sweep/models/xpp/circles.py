"""`@ fold`: variables that lie on a circle."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from sweep.models.xpp.contents import Kind
from sweep.models.xpp.events import Event
from sweep.models.xpp.expansion import Expander
from sweep.models.xpp.starts import sampled_states
from sweep.models.xpp.tree import Node, joined, named, number
from sweep.models.xpp.values import plain_number

_TYPED_PI = 3e-3  # the relative error in 6.3, and so in 6.28 and 3.14


def periods(
    expander: Expander, start: Mapping[str, float], events: Sequence[Event]
) -> dict[str, Node]:
    """The period of each folded variable, if a whole turn leaves the model as it was.

    Otherwise there is no one meaning: XPPAUT's manual has the variable jump back, but version
    6.11 leaves it alone.
    """
    found, evaluator = expander.found, expander.evaluator
    folded = {key: place for key, place in found.folded.items() if key in start}
    for key in sorted(found.folded.keys() - folded.keys() - found.aux.keys()):
        found.folded[key].warn(f"fold={key} is skipped, as in XPPAUT: there is no such variable.")
    if not folded:
        return {}
    written, place = found.options.get("tor_per", (repr(2 * math.pi), next(iter(folded.values()))))
    length = plain_number("tor_per", written, place)
    if not length > 0:
        raise place.error(f"tor_per is {length:g}. Give a period above 0.")
    candidates = [number(length)]
    for multiple, exact in ((1, named("pi")), (2, joined(number(2), "*", named("pi")))):
        if math.isclose(length, multiple * math.pi, rel_tol=_TYPED_PI) and "pi" not in found.names:
            candidates.insert(0, exact)

    formulas = {key: expander.body(key) for key in start}
    others = [node for event in events for node in (event.when, *event.changes.values())]
    uses = [(key, node, evaluator.inputs(node)) for key, node in formulas.items()]
    uses += [("", node, evaluator.inputs(node)) for node in others]
    states = sampled_states(start)
    # A parameter that is 0 by default must not hide a term.
    for key in expander.constants.steady - expander.constants.held.keys():
        if found.kind(key) is Kind.PARAMETER and expander.body(key).value == 0:
            states[key] = 0.37

    def repeats(angle: str, period: Node) -> bool:
        turn = evaluator.value(period)
        for key, node, inputs in uses:
            if angle in inputs:
                before = evaluator.value(node, states)
                change = evaluator.value(node, states | {angle: states[angle] + turn}) - before
                if found.is_discrete and key in folded:
                    change = change - turn * np.round(change / turn)
                if (np.abs(change) > 1e-7 * (1 + np.abs(before))).any():
                    return False
        return True

    chosen = {}
    for key, place in folded.items():
        evaluator.budget.place = place
        with np.errstate(all="ignore"):
            period = next((each for each in candidates if repeats(key, each)), None)
        if period is None:
            name = found.names[key].name
            raise place.error(
                f"{name} is folded, but the model changes when {name} grows by {length:g}. "
                f"Correct tor_per, or replace fold with global 1 {name}-{length:g} {{{name}=0}}."
            )
        chosen[key] = period
    return chosen
