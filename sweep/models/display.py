"""A model as people read it: in a terminal, and in a notebook."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from sweep.models.expressions import Expr
from sweep.models.indexed.arrays import shape_in_words

_MOST_LISTED = 12


def listed(items: Sequence[str], between: str = ", ") -> str:
    return between.join(items if len(items) <= _MOST_LISTED else [*items[:3], "...", items[-1]])


def _value(value: Any) -> str:
    value = value["values"] if isinstance(value, dict) else value
    return shape_in_words(np.shape(value)) if np.ndim(value) else f"{value:g}"


def _event(event: Mapping[str, Any]) -> str:
    trigger = ", ".join(f"{key} {event[key]}" for key in ("every", "at", "when") if key in event)
    return f"  {trigger}: " + ", ".join(f"{name} -> {text}" for name, text in event["set"].items())


def as_text(model: Mapping[str, Any]) -> str:
    """`model` has the arguments of `Model`."""
    lines = [f"{model['name']}: {model['description']}" if model["description"] else model["name"]]
    left = "next {}" if model.get("discrete") else "{}'"
    lines += [f"  {left.format(name)} = {text}" for name, text in model["equations"].items()]
    lines += map(_event, model.get("events", ()))
    lines += [f"  {name} = {text}" for name, text in model["helpers"].items()]
    if parameters := model["parameters"]:
        lines.append(
            "  parameters: " + ", ".join(f"{k} = {_value(v)}" for k, v in parameters.items())
        )
    start = model["initial"]
    pairs = (
        start.items() if isinstance(start, dict) else zip(model["equations"], start, strict=True)
    )
    lines.append("  start: " + ", ".join(f"{name} = {_value(value)}" for name, value in pairs))
    if ties := model.get("ties"):
        lines.append("  ties: " + listed([f"{name} = {text}" for name, text in ties.items()]))
    if model["populations"]:
        lines.append(f"  populations: {', '.join(model['populations'])}")
    return "\n".join(lines)


def as_latex(rates: Mapping[str, Expr], symbols: Mapping[str, Expr]) -> str:
    names = {symbol: sympy.Symbol(name) for name, symbol in symbols.items()}
    rows = []
    for variable, rate in rates.items():
        tidy = {n: sympy.Integer(n) for n in rate.atoms(sympy.Float) if n % 1 == 0 and abs(n) < 1e6}
        right = sympy.latex(rate.xreplace(names | tidy))
        rows.append(rf"\frac{{d{sympy.latex(sympy.Symbol(variable))}}}{{dt}} &= {right}")
    return "$$\\begin{aligned}" + r" \\ ".join(rows) + "\\end{aligned}$$"
