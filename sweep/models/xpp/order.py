"""Names that are used above their definition.

XPPAUT works out derived parameters before a run and fixed quantities at each step, both from the
top of the file down, whereas a model's helpers are always up to date.
"""

from sweep.models.xpp.contents import Kind
from sweep.models.xpp.evaluation import Evaluator
from sweep.models.xpp.tree import Form, Node


def known_after(evaluator: Evaluator, *passes: Kind) -> set[str]:
    """The constants that have their values once XPPAUT has been down the file for these kinds."""
    found = evaluator.found
    known = {*found.of_kind(Kind.PARAMETER, Kind.NUMBER)}
    for kind in passes:
        for key in found.of_kind(kind):
            if evaluator.mentions(evaluator.bodies[key]) <= known:
                known.add(key)
    return known


def check_order(evaluator: Evaluator) -> None:
    found = evaluator.found
    # Before a run it passes thrice over the derived parameters, and for an aux over the rest.
    between = (Kind.FIXED,) if found.aux else ()
    known = known_after(evaluator, Kind.DERIVED, Kind.DERIVED, *between, Kind.DERIVED)
    position = {key: index for index, key in enumerate(found.names)}
    for key, user in found.of_kind(Kind.DERIVED, Kind.FIXED).items():
        if (body := evaluator.bodies[key]).obstacle:
            continue
        mentioned = sorted(evaluator.mentions(body))
        if user.kind is Kind.DERIVED and key not in known:
            plain = known_after(evaluator)
            used = found.names.get(min(mentioned, key=lambda name: (name in known, name in plain)))
            culprit = f"the {used.kind.value} {used.name!r}" if used else "the time"
            raise user.place.error(
                f"the derived parameter {user.name!r} depends on {culprit}, but XPPAUT works it "
                "out only once, before a run. Remove the ! to keep it up to date, and define "
                "what it uses above it."
            )
        for name in mentioned:
            if found.kind(name) is user.kind and position[name] > position[key]:
                _used_early(evaluator, key, name)


def _used_early(evaluator: Evaluator, key: str, late: str) -> None:
    user, used = evaluator.found.names[key], evaluator.found.names[late]
    fact = (
        f"{user.name!r} uses the {used.kind.value} {used.name!r} before its definition on line "
        f"{used.place.line}"
    )
    # In a differential equation the lag shrinks with XPPAUT's step. In a map it is a whole step.
    if user.kind is Kind.FIXED and (
        evaluator.found.is_discrete or _is_memory(evaluator, key, late)
    ):
        raise user.place.error(f"{fact}, so XPPAUT would take a stale value. Move that line up.")
    user.place.warn(
        f"{fact}. It gets the current value here, but the one before in XPPAUT, which is 0 at "
        "first. Move that line up."
    )


def _is_memory(evaluator: Evaluator, key: str, late: str) -> bool:
    """Whether the lag is meant: old=new above new=x, and then a formula such as (new-old)/dt."""
    bodies = evaluator.bodies
    if bodies[key].form is not Form.NAME or not _varies(evaluator, bodies[late]):
        return False
    current = {late, bodies[late].name if bodies[late].form is Form.NAME else late}
    mentions = map(evaluator.mentions, bodies.values())
    return any(key in names and not names.isdisjoint(current) for names in mentions)


def _varies(evaluator: Evaluator, node: Node) -> bool:
    return any(evaluator.found.kind(key) is not Kind.PARAMETER for key in evaluator.inputs(node))
