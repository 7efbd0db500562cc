"""`Problem`: the arguments of `Model.from_function`, checked."""

import inspect
import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sweep import checks
from sweep.checks import about
from sweep.errors import SweepError
from sweep.models.definitions import MAX_VARIABLES, check_name
from sweep.models.indexed.arrays import Array, as_array, as_parameter, is_array
from sweep.models.syntax import canonical


class Problem:
    def __init__(self, rhs: Any, variables: Any, parameters: Any, initial: Any) -> None:
        self.rhs = rhs
        self.values: dict[str, Any] = {}
        self.arrays: dict[str, Array] = {}
        for name, value in checks.table(parameters, "parameters", '{"r": 0.5}').items():
            with about("parameters", name):
                self._read_parameter(name, value)
        self.state_name = self._check_signature()
        self.family = variables if isinstance(variables, str) else None
        if isinstance(initial, Mapping) and [*initial] == [self.family]:
            initial = initial[self.family]
        with about("initial"):
            start = as_array(initial, "The start") if is_array(initial) else None
        with about("variables"):
            self.names = self._read_names(variables, start)
        with about("initial"):
            self.start = self._read_start(initial, start)
        self._check_orders()

    def _read_parameter(self, name: str, value: Any) -> None:
        check_name(name, "parameter")
        if is_array(value):
            self.arrays[name] = as_parameter(value, name)
            self.values[name] = self.arrays[name].values
        elif isinstance(value, Mapping) or callable(value):
            raise SweepError(
                f"The parameter {name!r} is no number or array. Give each number a name, and "
                "wrap the function: lambda t, y, r, K: rhs(t, y, {'r': r, 'K': K})."
            )
        else:
            self.values[name] = checks.number(value, f"The parameter {name!r}")

    def _check_signature(self) -> str:
        """What the function calls its state."""
        if not callable(self.rhs):
            raise SweepError(f"rhs is {checks.shown(self.rhs)}. Give a function rhs(t, y, ...).")
        try:
            signature = inspect.signature(getattr(self.rhs, "py_func", self.rhs))
            bound = [*signature.bind(None, None, *self.values).arguments]
        except ValueError:  # Compiled code has none.
            return "y"
        except TypeError as error:
            raise SweepError(
                f"The function cannot be called as rhs({', '.join(['t', 'y', *self.values])}): "
                f"{error}. Give `parameters` one entry for each argument after the state."
            ) from None
        if bound[1:2] == ["t"]:
            raise SweepError(
                "The function takes the time second, as for odeint. Swap the first two "
                "arguments: lambda t, y, *p: rhs(y, t, *p)."
            )
        for argument, name in zip(bound[2:], self.values, strict=False):
            if argument != name and argument in self.values and name in bound[2:]:
                raise SweepError(
                    f"The parameter {name!r} would be passed as the argument {argument!r}. List "
                    f"`parameters` in the order of the arguments: {', '.join(bound[2:])}."
                )
        return bound[1] if len(bound) > 1 else "y"

    def _read_names(self, variables: Any, start: Array | None) -> list[str]:
        if self.family is None:
            names = checks.sequence(variables, "variables", '["x", "y"]')
            names = [str(checks.text(name, "A variable's name")) for name in names]
        else:
            check_name(self.family, "variable")
            sizes = {
                n for a in ([start] if start else self.arrays.values()) for n in a.values.shape
            }
            if len(sizes) != 1:
                raise SweepError(
                    f"Nothing says how many {self.family} there are. Give `initial` as a list, or "
                    f"name each variable: {[self.family]} for a single one."
                )
            [size] = sizes
            arrays = [*self.arrays.values(), *([start] if start else [])]
            labels = [own for a in arrays for own in a.labels if own and len(own) == size]
            names = [*labels[0]] if labels else [f"{self.family}{k + 1}" for k in range(size)]
        if not 1 <= len(names) <= MAX_VARIABLES:
            raise SweepError(f"There are {len(names)} variables. Give 1 to {MAX_VARIABLES}.")
        seen = {*map(canonical, self.values)}
        for name in {self.family, *names} - {None} if self.family else names:
            if canonical(name) in seen:
                raise SweepError(f"{name!r} names two variables or parameters. Rename one.")
            seen.add(canonical(name))
        return names

    def _read_start(self, initial: Any, start: Array | None) -> list[float]:
        if start is None and isinstance(initial, Mapping):
            for name in initial:
                checks.one_of(name, self.names, "variable")
            return [checks.number(initial.get(n, 1), f"The start of {n}") for n in self.names]
        if start is None:
            return [checks.number(1 if initial is None else initial, "The start")] * len(self.names)
        if start.values.shape != (len(self.names),):
            raise SweepError(
                f"The start has {start.values.size} values. Give a list with one for each of the "
                f"{len(self.names)} variables."
            )
        return start.in_order([tuple(self.names)], "The start").values.tolist()

    def _check_orders(self) -> None:
        """A model matches tables by their names, and the function by position."""
        labels = [(name, own) for name, a in self.arrays.items() for own in a.labels if own]
        labels.append(("`variables`", tuple(self.names)))
        for (one, first), (other, second) in itertools.combinations(labels, 2):
            if first != second and {*first} == {*second}:
                raise SweepError(
                    f"{one} and {other} list the same names in different orders, and the function "
                    "is given plain arrays. Put them in one order."
                )

    def arguments(self, values: Mapping[str, Any]) -> list[Any]:
        return [np.array(values[n]) if n in self.arrays else float(values[n]) for n in self.values]


class Names:
    """Hands out names that nothing else has."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = {*map(canonical, taken), "t", "pi"}

    def is_free(self, name: str) -> bool:
        try:
            check_name(name, "")
        except SweepError:
            return False
        return canonical(name) not in self._taken

    def take(self, wish: str, stem: str) -> str:
        candidates = itertools.chain([wish], (f"{stem}{k}" for k in itertools.count(1)))
        self._taken.add(canonical(name := next(filter(self.is_free, candidates))))
        return name
