"""What the names in one formula stand for."""

from sweep.errors import suggest
from sweep.models.xpp.declarations import Declarations, Definition, Kind
from sweep.models.xpp.operators import Term, compared
from sweep.models.xpp.source import fold
from sweep.text import parse_number

_UNARY = ("exp", "log", "log10", "sqrt", "abs", "sign")
_TRIGONOMETRIC = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
# XPPAUT's name: the model's name, and the number of arguments.
_FUNCTIONS = (
    {name: (name, 1) for name in _UNARY + _TRIGONOMETRIC}
    | {name: (name, 2) for name in ("atan2", "min", "max", "mod")}
    | {"ln": ("log", 1), "flr": ("floor", 1), "heav": ("step", 1)}
)
_NOT_ORDINARY = {
    "delay": "delays",
    "del_shft": "delays",
    "ran": "random numbers",
    "normal": "random numbers",
    "poisson": "random numbers",
    "hom_bcs": "boundary conditions",
}
_ARRAY_FUNCTIONS = ("sum", "shift", "ishift", "set")
_SPECIAL_FUNCTIONS = ("besselj", "bessely", "besseli", "erf", "erfc", "lgamma")


class Scope:
    """Spells names as they were declared, and records in `uses` the folded ones it meets."""

    def __init__(self, declarations: Declarations, definition: Definition) -> None:
        self.uses: set[str] = set()
        self.place = definition.place
        self._names = declarations.names
        self._aux = declarations.aux
        self._arguments = {fold(argument): argument for argument in definition.arguments}

    def value(self, name: str) -> Term:
        key = fold(name)
        if key in self._arguments:
            return Term(self._arguments[key])
        if self._is_function(key) or (key in _FUNCTIONS and key not in self._names):
            raise self.place.error(f"{name!r} is a function. Give its arguments: {name}(...).")
        if key in self._names or key == "t":
            self.uses.add(key)
            return Term(self._names[key].name if key in self._names else key)
        if key == "pi":
            return Term(key)
        if key in self._aux:
            raise self.place.error(
                f"{name!r} is an aux quantity, which formulas cannot use. "
                f"Define it as a fixed quantity too: {name}=formula."
            )
        known = [*self._arguments.values(), *(each.name for each in self._names.values())]
        raise self.place.error(f"unknown name {name!r}. {suggest(name, known)}")

    def arity(self, name: str) -> int:
        """How many arguments a function takes. Refuses a name that cannot be called."""
        key = fold(name)
        if self._is_function(key):
            return len(self._names[key].arguments)
        if key in _FUNCTIONS:
            return _FUNCTIONS[key][1]
        if key in self._names or key in self._arguments:
            raise self.place.error(f"{name!r} is not a function. To multiply, write {name}*(...).")
        if key in _NOT_ORDINARY:
            raise self.place.unsupported(_NOT_ORDINARY[key], name)
        if key in _ARRAY_FUNCTIONS:
            raise self.place.unsupported("array operations", name, "Write out each term.")
        if key in _SPECIAL_FUNCTIONS:
            raise self.place.unsupported("special functions", name, "Use an approximation.")
        own = [each.name for each in self._names.values() if each.kind is Kind.FUNCTION]
        raise self.place.error(f"unknown function {name!r}. {suggest(name, [*own, *_FUNCTIONS])}")

    def call(self, name: str, arguments: list[Term]) -> Term:
        key = fold(name)
        if self._is_function(key):
            self.uses.add(key)
            return _applied(self._names[key].name, arguments)
        if key == "heav" and self._is_function("step"):
            return compared(arguments[0], ">=", Term("0"))
        if key == "mod" and (parse_number(arguments[1].text) or 0) <= 0:
            # XPPAUT's remainder does not take the sign of the divisor.
            arguments = [arguments[0], self.built_in("abs", arguments[1:])]
        return self.built_in(_FUNCTIONS[key][0], arguments)

    def built_in(self, name: str, arguments: list[Term]) -> Term:
        """A call to a function of the model's language, which the file's own must not capture."""
        if self._is_function(name) and self._names[name].name == name:
            raise self.place.error(
                f"this formula needs the built-in {name!r}, which the function on line "
                f"{self._names[name].place.line} hides. Rename that function."
            )
        return _applied(name, arguments)

    def _is_function(self, key: str) -> bool:
        return key in self._names and self._names[key].kind is Kind.FUNCTION


def _applied(function: str, arguments: list[Term]) -> Term:
    return Term(f"{function}({', '.join(argument.text for argument in arguments)})")
