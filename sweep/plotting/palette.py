"""Colours for regions: the hue says who dies, and the shade what the others do.

They build on the sets of Okabe and Ito (2008) and Paul Tol, and on Fig 3.5 of Hsu, Ruan and Yang
(2015): yellow where the top predator dies, orange where its prey does, green for either, and pink
where all persist.
"""

from collections.abc import Sequence

from sweep.dataset.describe import Region
from sweep.kernels.codes import Dynamics
from sweep.schema.outcome import Outcome

LINES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999933")
OTHER = "#707880"

_WHATEVER_DIES = {
    Dynamics.NOT_COMPUTED: "#FFFFFF",
    Dynamics.UNDETERMINED: "#39393A",
    Dynamics.DIVERGED: "#D62020",
}
_ALL_PERSIST = {
    Dynamics.EQUILIBRIUM: "#F8C7E7",
    Dynamics.CYCLE: "#C0559F",
    Dynamics.CHAOS: "#2B1055",
    Dynamics.QUASIPERIODIC: "#8C8CFF",
    Dynamics.HETEROCLINIC: "#004488",
}
# Whoever dies: for the map beside that of richness, on which dark means few survivors.
OF_DYNAMICS = _WHATEVER_DIES | _ALL_PERSIST | {Dynamics.UNDETERMINED: "#8A8A8A"}
SEVERAL_ATTRACTORS = "#00795A"
# At rest, and not.
_LAST_DIES = ("#F7EE55", "#C9BE70")
_SECOND_DIES = ("#F08A1C", "#7A3000")
_FIRST_DIES = ("#A6DCFF", "#3A86C8")
_SEVERAL_DIE = ("#A9A69B", "#857F5C")
_ALL_DIE = "#000000"
_MULTISTABLE = ("#00795A", "#B4EEBD", "#2F9BF0", "#1F4FB0", "#55B860", "#0A3D2E", "#7FE0D0")
_SPARE = ("#DDCC77", "#88CCEE", "#CC6677", "#44AA99", "#882255", "#EE3377", "#BBCC33", "#6699CC")
# For a map that does not know who dies.
OF_OUTCOMES = {
    int(Outcome[kind.name]): c for kind, c in (_WHATEVER_DIES | _ALL_PERSIST).items()
} | {
    Outcome.EXTINCTION: _LAST_DIES[0],
    Outcome.COEXISTENCE: _ALL_PERSIST[Dynamics.EQUILIBRIUM],
    Outcome.MULTISTABLE: SEVERAL_ATTRACTORS,
}


def _wishes(region: Region, variables: int) -> Sequence[str]:
    if len(region) > 1:
        return _MULTISTABLE
    dynamics, dead = region[0].dynamics, region[0].dead
    if dynamics in _WHATEVER_DIES or not dead:
        own = (_WHATEVER_DIES | _ALL_PERSIST).get(dynamics)
        return [own] if own else []  # then it is given a spare one
    if len(dead) == variables:
        return [_ALL_DIE]
    by_who: dict[tuple[int, ...], tuple[str, str]]
    by_who = {(0,): _FIRST_DIES, (1,): _SECOND_DIES, (variables - 1,): _LAST_DIES}
    return [by_who.get(dead, _SEVERAL_DIE)[dynamics != Dynamics.EQUILIBRIUM]]


def colours_for(regions: Sequence[Region], variables: int) -> list[str]:
    """A different colour for each region; the first have the first choice."""
    wishes = [_wishes(region, variables) for region in regions]
    wanted = {colour for wish in wishes for colour in wish[:1]}
    spare = [
        c for c in (*_SPARE, *_FIRST_DIES, *_MULTISTABLE[::-1], *_SECOND_DIES) if c not in wanted
    ]
    chosen: list[str] = []
    for wish in wishes:
        chosen.append(next((c for c in (*wish, *spare) if c not in chosen), OTHER))
    return chosen
