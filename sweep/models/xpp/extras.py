"""Outputs and unused definitions, which are left out if they alone stand in a model's way."""

from collections import Counter
from collections.abc import Iterable, Mapping
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

from sweep.models.expressions import MAX_SIZE
from sweep.models.syntax import Source, canonical, parse


class _Formula(NamedTuple):
    operations: int
    names: Counter[str]


def name_of(head: str) -> str:
    return head.partition("(")[0]


class Extras:
    """Counts operations as a model does: each use of a helper costs as much as the helper."""

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        self._arguments = arguments
        self._helpers = {
            canonical(name_of(head)): _formula(text, head)
            for head, text in arguments["helpers"].items()
        }
        self._outputs = {name: _formula(text) for name, text in arguments["outputs"].items()}
        texts = [*arguments["equations"].values(), *arguments.get("angles", {}).values()]
        for event in arguments.get("events", ()):
            texts += [event["when"], *event["set"].values()]
        self._core = [_formula(text) for text in texts]
        self._costs: dict[str, int] = {}
        uses = {name: each.names for name, each in self._helpers.items()}
        for name in TopologicalSorter(uses).static_order():
            if name in self._helpers:
                self._costs[name] = self._cost(self._helpers[name])

    def without(self, faulty: tuple[str, ...]) -> dict[str, Any] | None:
        """Fewer arguments, for a model that failed at the keys `faulty`. None if it is no use."""
        if (room := MAX_SIZE - sum(map(self._cost, self._core))) < 0:
            return None
        if self._cost_of_extras() > room:
            kept = []
            for name in sorted(self._outputs, key=lambda name: self._cost(self._outputs[name])):
                if (room := room - self._cost(self._outputs[name])) >= 0:
                    kept.append(name)
            return self._with(kept)
        if faulty[:1] == ("outputs",):
            return self._with(self._outputs.keys() - {faulty[-1]})
        if faulty[:1] != ("helpers",):
            return None
        if (helper := canonical(name_of(faulty[-1]))) in self._reached(self._core):
            return None
        return self._with(k for k, v in self._outputs.items() if helper not in self._reached([v]))

    def _with(self, outputs: Iterable[str]) -> dict[str, Any]:
        given, kept = self._arguments, set(outputs)
        needed = self._reached([*self._core, *(self._outputs[name] for name in kept)])
        return {
            **given,
            "outputs": {k: v for k, v in given["outputs"].items() if k in kept},
            "helpers": {
                k: v for k, v in given["helpers"].items() if canonical(name_of(k)) in needed
            },
        }

    def _cost(self, formula: _Formula) -> int:
        inner = sum(self._costs.get(name, 0) * uses for name, uses in formula.names.items())
        return min(formula.operations + inner, MAX_SIZE + 1)

    def _cost_of_extras(self) -> int:
        cost = sum(map(self._cost, self._outputs.values()))
        checked = self._reached([*self._core, *self._outputs.values()])
        for name, helper in self._helpers.items():
            if name not in checked and cost <= MAX_SIZE:
                cost += self._costs[name]
                checked |= self._reached([helper])
        return cost

    def _reached(self, formulas: Iterable[_Formula]) -> set[str]:
        reached: set[str] = set()
        pending = list(formulas)
        while pending:
            new = (pending.pop().names.keys() & self._helpers.keys()) - reached
            reached |= new
            pending += [self._helpers[name] for name in new]
        return reached


def _formula(text: str, head: str = "") -> _Formula:
    bound = canonical(head).partition("(")[2].removesuffix(")").split(", ")
    operations, names, pending = 0, Counter[str](), [parse(Source(text, "a formula"))]
    while pending:
        tree = pending.pop()
        pending += tree.children
        operations += 1
        if tree.kind == "call" or (tree.kind == "name" and canonical(tree.text) not in bound):
            names[canonical(tree.text)] += 1
    return _Formula(operations, names)
