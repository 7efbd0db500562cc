"""A model as people read it: in a terminal, and in a notebook."""

from collections.abc import Mapping
from typing import Any

import sympy

from sweep.models.expressions import Expr


def as_text(model: Mapping[str, Any]) -> str:
    """`model` is as `Model.to_dict` gives it."""
    lines = [f"{model['name']}: {model['description']}" if model["description"] else model["name"]]
    lines += [f"  {name}' = {text}" for name, text in model["equations"].items()]
    lines += [f"  {name} = {text}" for name, text in model["helpers"].items()]
    if parameters := model["parameters"]:
        lines.append("  parameters: " + ", ".join(f"{k} = {v:g}" for k, v in parameters.items()))
    pairs = zip(model["equations"], model["initial"], strict=True)
    lines.append("  start: " + ", ".join(f"{name} = {value:g}" for name, value in pairs))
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
