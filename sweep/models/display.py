"""A model as people read it: in a terminal, and in a notebook."""

import sympy

from sweep.models.model import Model


def as_text(model: Model) -> str:
    lines = [f"{model.name}: {model.description}" if model.description else model.name]
    lines += [f"  {name}' = {text}" for name, text in model.equations.items()]
    lines += [f"  {name} = {text}" for name, text in model.helpers.items()]
    if model.parameters:
        lines.append(
            "  parameters: " + ", ".join(f"{k} = {v:g}" for k, v in model.parameters.items())
        )
    pairs = zip(model.variables, model.initial, strict=True)
    lines.append("  start: " + ", ".join(f"{name} = {value:g}" for name, value in pairs))
    lines.append(f"  populations: {', '.join(model.populations) or 'none'}")
    return "\n".join(lines)


def as_latex(model: Model) -> str:
    symbols = model.variable_symbols | model.parameter_symbols
    names = {symbol: sympy.Symbol(name) for name, symbol in symbols.items()}
    rows = []
    for variable, rate in zip(model.variables, model.rates, strict=True):
        tidy = {n: sympy.Integer(n) for n in rate.atoms(sympy.Float) if n % 1 == 0 and abs(n) < 1e6}
        right = sympy.latex(rate.xreplace(names | tidy))
        rows.append(rf"\frac{{d{sympy.latex(sympy.Symbol(variable))}}}{{dt}} &= {right}")
    return "$$\\begin{aligned}" + r" \\ ".join(rows) + "\\end{aligned}$$"
