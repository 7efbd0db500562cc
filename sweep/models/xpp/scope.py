"""What the names in one formula stand for."""

from collections.abc import Sequence

from sweep.models.xpp.contents import CALLED, Contents
from sweep.models.xpp.source import Place, advice, fold
from sweep.models.xpp.tree import Form, Node, built_in, named
from sweep.models.xpp.vocabulary import FUNCTIONS, UNSUPPORTED


class Scope:
    def __init__(self, found: Contents, place: Place, arguments: Sequence[str] = ()) -> None:
        self.found, self.place = found, place
        self._arguments = {fold(argument): argument for argument in arguments}

    def is_declared(self, name: str) -> bool:
        return fold(name) in self.found.names

    def value(self, name: str) -> Node:
        key, names = fold(name), self.found.names
        if key in self._arguments:
            return Node(Form.ARGUMENT, self._arguments[key])
        if self.found.kind(key) in CALLED or (key in FUNCTIONS and key not in names):
            raise self.place.error(f"{name!r} is a function. Give its arguments: {name}(...).")
        if key in names and names[key].is_accidental:
            self.place.warn(
                f"as in XPPAUT, {name!r} is the name that line {names[key].place.line} gives the "
                f"value {float(names[key].formula):g}. If that is not meant, correct that line."
            )
        if key in names or key in ("t", "pi"):
            return named(key)
        if key in self.found.aux:
            raise self.place.error(
                f"{name!r} is an aux quantity, which formulas cannot use. "
                f"Define it as a fixed quantity too: {name}=formula."
            )
        known = [*self._arguments.values(), *(each.name for each in names.values())]
        raise self.place.error(f"unknown name {name!r}. {advice(name, known)}")

    def arity(self, name: str) -> int:
        """How many arguments a function takes. Refuses a name that cannot be called."""
        key = fold(name)
        if self.found.kind(key) in CALLED:
            return len(self.found.names[key].arguments)
        if key in FUNCTIONS:
            return FUNCTIONS[key][1]
        if key in self.found.names or key in self._arguments:
            raise self.place.error(f"{name!r} is not a function. To multiply, write {name}*(...).")
        if key in UNSUPPORTED:
            return UNSUPPORTED[key][0]
        own = [each.name for each in self.found.of_kind(*CALLED).values()]
        raise self.place.error(f"unknown function {name!r}. {advice(name, [*own, *FUNCTIONS])}")

    def call(self, name: str, arguments: list[Node]) -> Node:
        if self.found.kind(key := fold(name)) in CALLED:
            return Node(Form.CALL, key, tuple(arguments))
        return built_in(key, *arguments)
