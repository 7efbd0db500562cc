"""A model's state space in words."""

from collections.abc import Iterable

import numpy as np

from sweep.models.display import listed
from sweep.models.expressions import Expr, evaluate
from sweep.models.model import Model
from sweep.space.cases import cases_of
from sweep.space.siphons import members_of
from sweep.space.space import default_space, seen_from
from sweep.space.timing import timing_of


def species_name(model: Model, members: Iterable[int]) -> str:
    """Its name in the model's `species`, or else its variables' with spaces between."""
    names = [model.variables[i] for i in members]
    given = (name for name, group in (model.species or {}).items() if set(group) == set(names))
    return next(given, " ".join(names))


def state_space(model: Model) -> list[str]:
    """A line for each finding, at the default parameters."""
    cases, timing = cases_of(model), timing_of(model)
    space = seen_from(default_space(model), model.initial)

    def names(members: Iterable[int], between: str = ", ") -> str:
        return listed([model.variables[i] for i in members], between)

    def shown(expr: Expr) -> str:
        return f"{np.ravel(evaluate(expr, cases.defaults))[0]:g}"

    clocks = [clock.index for clock in timing.clocks]
    groups = [
        members_of(each)
        for each in space.species
        if space.siphons.largest(each) and each.bit_count() > 1
    ]
    followers = [
        i for each in space.species if not space.siphons.largest(each) for i in members_of(each)
    ]
    findings = {
        "can die out": names(members_of(space.populations)),
        "live and die together": listed([*map(names, groups)], "; "),
        "fed by others": names(followers),
        "never negative": names(members_of(space.keeps_sign & ~space.populations & ~space.passive)),
        "frequencies": listed(
            [f"{names(members, ' + ')} = 1" for members in space.simplices], "; "
        ),
        "bounds": listed(
            [f"{names(b.members, ' + ')} <= {shown(b.limit)}" for b in space.bounds], "; "
        ),
        "conserved totals": str(space.totals or ""),
        "on a circle": "; ".join(map(names, space.rings)),
        "angles": names(angle.variable for angle in space.angles),
        "clocks": names(clocks),
        "running totals": names(i for i in members_of(space.passive) if i not in clocks),
        "inputs that must end": str(len(timing.inputs) or ""),
        "time between pulses": "" if space.is_discrete else ", ".join(map(shown, space.intervals)),
        "forcing period": "" if space.period is None else shown(space.period),
    }
    return [f"  {title}: {text}" for title, text in findings.items() if text]
