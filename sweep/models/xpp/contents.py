"""What an .ode file declares, with its formulas as they were written."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from sweep.models.definitions import MAX_VARIABLES
from sweep.models.xpp.source import Place, fold, is_name

LONGEST_NAME = 10  # that XPPAUT can use in a formula
MAX_ODD_NAMES = 200


class Kind(Enum):
    VARIABLE = "variable"
    PARAMETER = "parameter"
    NUMBER = "number"
    DERIVED = "derived parameter"
    FIXED = "fixed quantity"
    FUNCTION = "function"
    TABLE = "table"
    NETWORK = "network sum"
    NOISE = "noise term"
    AUX = "aux quantity"


CALLED = (Kind.FUNCTION, Kind.TABLE, Kind.NETWORK)
CONSTANTS = (Kind.PARAMETER, Kind.NUMBER, Kind.DERIVED, Kind.NOISE)


@dataclass(frozen=True)
class Definition:
    kind: Kind
    name: str
    formula: str
    place: Place
    arguments: tuple[str, ...] = ()
    is_accidental: bool = False  # XPPAUT defines it, but it is kept only if a formula uses it


class Start(NamedTuple):
    name: str
    value: float | str  # or a formula to work out
    place: Place


class Global(NamedTuple):
    sign: int
    condition: str
    assignments: tuple[tuple[str, str], ...]
    place: Place


class Grid(NamedTuple):
    """The points of a table."""

    points: int
    first: float
    spacing: float


class Rule(Enum):
    """How a table goes from one point to the next."""

    STRAIGHT = auto()
    STEPS = auto()
    CUBIC = auto()


class Data(NamedTuple):
    """The values of a table that come from a file."""

    values: tuple[float, ...]
    rule: Rule
    file_bytes: int


@dataclass
class Contents:
    """Keyed by folded name. Aux names are apart because `aux flux=flux` is common.

    XPPAUT misreads a few plain things, such as x(0)= -1. `is_literal` says to do the same, which
    is right only if XPPAUT can load the file at all.
    """

    is_literal: bool
    has_slips: bool = False  # `is_literal` has made a difference
    is_loadable: bool = True

    names: dict[str, Definition] = field(default_factory=dict)
    aux: dict[str, Definition] = field(default_factory=dict)
    odd_names: list[str] = field(default_factory=list)  # such as 5HT and k-1
    starts: list[Start] = field(default_factory=list)
    events: list[Global] = field(default_factory=list)
    grids: dict[str, Grid] = field(default_factory=dict)
    data: dict[str, Data] = field(default_factory=dict)
    # The order in which XPPAUT stores things, which is what `shift` counts along.
    slots: dict[Kind, list[str]] = field(
        default_factory=lambda: {Kind.VARIABLE: [], Kind.FIXED: [], Kind.PARAMETER: []}
    )

    has_map_equation: bool = False
    options: dict[str, tuple[str, Place]] = field(default_factory=dict)
    folded: dict[str, Place] = field(default_factory=dict)
    first_time: float = 0.0  # @ t0
    early_end: Place | None = None  # a line other than `done` at which XPPAUT stops

    @property
    def is_discrete(self) -> bool:
        return self.has_map_equation or self.options.get("meth", ("",))[0].startswith("d")

    def kind(self, key: str) -> Kind | None:
        return self.names[key].kind if key in self.names else None

    def of_kind(self, *kinds: Kind) -> dict[str, Definition]:
        return {key: each for key, each in self.names.items() if each.kind in kinds}

    def add(self, definition: Definition) -> None:
        name, key, place = definition.name, fold(definition.name), definition.place
        if key == "t":
            raise place.error(f"{name!r} is the time, in either letter case. Choose another name.")
        if earlier := self.names.get(key):
            raise place.error(
                f"{name!r} is already defined on line {earlier.place.line}, as the "
                f"{earlier.kind.value} {earlier.name!r}. Rename one; letter case does not count."
            )
        self.names[key] = definition
        if not is_name(name) and len(name) <= LONGEST_NAME:
            self.odd_names.append(key)
        row = Kind.PARAMETER if definition.kind in CONSTANTS else definition.kind
        self.slots.get(row, []).append(key)
        if len(self.slots[Kind.VARIABLE]) > MAX_VARIABLES:
            raise place.error(f"there are more than {MAX_VARIABLES} variables. Use fewer.")
        if len(self.odd_names) > MAX_ODD_NAMES:
            raise place.error(
                f"more than {MAX_ODD_NAMES} names are like {name!r}. Use letters, digits and _."
            )
