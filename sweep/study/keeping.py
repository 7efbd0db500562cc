"""`keep`: which variables a result stores."""

from typing import Any

from sweep import checks
from sweep.errors import SweepError
from sweep.schema.declaration import Variable
from sweep.schema.variables import FILLED, declared

_ALL, _LABELS = "all", "labels"

Kept = tuple[str, ...] | None  # None keeps all


def checked_keep(given: Any) -> Kept:
    """In a fixed order, so that two ways to write it are one study."""
    items = [given] if isinstance(given, str) else checks.sequence(given, "keep", "['period']")
    words = ",".join(checks.text(item, "An entry of keep") for item in items).split(",")
    known = [_ALL, _LABELS, *(variable.name for variable in declared())]
    names = {checks.one_of(w.strip(), known, "variable to keep") for w in words if w.strip()}
    if _LABELS in names:
        names -= {variable.name for variable in declared() if variable.is_inherited}
    return None if _ALL in names else tuple(n for n in known if n in names or n == "outcome")


def is_kept(variable: Variable, keep: Kept) -> bool:
    # Without `filled`, a label from neighbours could not be told from a computed one.
    if keep is None or variable.name in keep or variable is FILLED:
        return True
    return _LABELS in keep and variable.is_inherited


def check_kept(study: Any) -> None:
    for variable in declared():
        if variable.name in (study.settings.keep or ()) and not variable.only_if(study):
            raise SweepError(
                f"keep names {variable.name}, which only a study with {variable.needs} has. "
                "Leave it out."
            )
