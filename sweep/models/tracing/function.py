"""The arguments of `Model` for a function: in index notation if it can be, else entry by entry."""

import functools
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any

import numpy as np

from sweep import checks
from sweep.errors import SweepError
from sweep.models import functions
from sweep.models.definitions import check_name, read_definitions
from sweep.models.expressions import MAX_SIZE, SUM
from sweep.models.syntax import NAME
from sweep.models.tracing import entries, failures, whole
from sweep.models.tracing.array_functions import FUNCTIONS
from sweep.models.tracing.blocks import Alignment, cuts_in, named_blocks
from sweep.models.tracing.comparison import compare
from sweep.models.tracing.copying import Copier
from sweep.models.tracing.failures import NotWhole, TooLarge, Untraceable
from sweep.models.tracing.labelling import labelled
from sweep.models.tracing.problem import Names, Problem
from sweep.models.tracing.rereading import Reread
from sweep.models.tracing.stand_ins import stand_ins
from sweep.models.tracing.terms import Term, tracing, within
from sweep.models.tracing.writing import Writer

# Variables: up to these, separate equations are clearer than a family that is made up.
_FEW = 8

whole.Whole.known |= FUNCTIONS


def model_arguments(
    rhs: Any, variables: Any, parameters: Any, initial: Any, more: Mapping[str, Any]
) -> dict[str, Any]:
    if "equations" in more:
        raise SweepError("The function gives the equations. Leave `equations` out.")
    problem = Problem(rhs, variables, parameters, initial)
    helpers = checks.table(more.get("helpers"), "helpers", 'total = "x + y"')
    heads = [*helpers, *checks.table(more.get("outputs"), "outputs", 'total = "x + y"')]
    own = [name for head in heads for name in NAME.findall(head)[:1]]
    if hidden := sorted({*own[: len(helpers)]} & {*functions.NAMES, SUM}):
        raise SweepError(f"The helper {hidden[0]!r} would hide that function. Rename it.")
    taken = [*problem.names, *problem.values, problem.family or "", *own]
    with np.errstate(all="ignore"):
        found = _Tracer(problem, taken).arguments()
    name = getattr(rhs, "__name__", "")
    arguments = {"name": name if name.isidentifier() else "model", **more, **found}
    if problem.family and isinstance(named := more.get("populations"), list | tuple):
        groups = (problem.names if each == problem.family else [each] for each in named)
        arguments["populations"] = [each for group in groups for each in group]
    return arguments | {"helpers": found["helpers"] | helpers}


class _Tracer:
    def __init__(self, problem: Problem, taken: list[str]) -> None:
        self._problem, self._taken = problem, taken

    def arguments(self) -> dict[str, Any]:
        try:
            return self._in_index_notation()
        except Untraceable as error:
            if not str(error).endswith(failures.FLOAT):
                raise
            obstacle: Exception = error
        except Exception as error:  # If it is the function's own fault, it will come again.
            obstacle = error
        try:
            try:
                return self._entry_by_entry(np.copy)
            except Untraceable:  # It may write into an array from outside.
                return self._entry_by_entry(entries.lifted)
        except (TooLarge, RecursionError):
            place = failures.origin(obstacle)
            reason = str(obstacle) if isinstance(obstacle, NotWhole | SweepError) else ""
            reason = f"Index notation cannot follow {place}." if place else reason
            raise SweepError(
                "The function has to be traced entry by entry, and its equations then pass the "
                f"limit of {MAX_SIZE:,} operations, or are nested too deeply. Write it with whole "
                f"arrays, as in N*(r - A @ N), or give the equations in index notation. {reason}"
            ) from None

    def _call(self, arrays: ModuleType, copier: Copier) -> Any:
        problem = self._problem
        given = [("time", "t", ()), ("state", "", (len(problem.names),))]
        given += [("parameter", name, np.shape(value)) for name, value in problem.values.items()]
        return copier.copy(problem.rhs)(*(arrays.symbols(*each) for each in given))

    def _in_index_notation(self) -> dict[str, Any]:
        problem = self._problem
        count, copier = len(problem.names), Copier(stand_ins(whole))
        has_arrays = problem.family or problem.arrays
        if count <= _FEW and not has_arrays and all(map(NAME.fullmatch, problem.names)):
            raise NotWhole
        with tracing():
            rates = whole.lifted(self._call(whole, copier))
            cuts = cuts_in(rates.term, 0, count)
            if rates.shape != (count,) or len(cuts) > count:
                raise NotWhole
            self._check_time([rates.term])
            try:
                return self._in_blocks(rates.term, cuts, copier.arrays)
            except NotWhole as error:
                if len(cuts) == 2 or count <= _FEW:
                    raise
                try:
                    return self._in_blocks(rates.term, [0, count], copier.arrays)
                except NotWhole:
                    raise error from None

    def _in_blocks(self, term: Term, cuts: list[int], seen: Mapping[str, Any]) -> dict[str, Any]:
        problem, names = self._problem, Names(self._taken)
        blocks = named_blocks(problem, cuts, names)
        for block in blocks:
            check_name(block.name, "variable")
        alignment = Alignment(problem, blocks, names, seen)
        rates = alignment.rates(term)
        writer = Writer(rates, names)
        pairs = zip(blocks, rates, strict=True)
        equations = dict(writer.equation(b.name, rate, b.size > 1) for b, rate in pairs)
        values = problem.values | alignment.constants
        definitions = read_definitions(equations, writer.helpers, {}, values)
        arguments = {"equations": equations, "helpers": writer.helpers}
        arguments |= labelled(problem, blocks, definitions, values)
        reread = Reread(arguments)
        if [*reread.variables] != problem.names:
            raise NotWhole(
                "Blocks that are paired entry by entry need matching names in `variables`: "
                "R1, R2, ..., C1, C2, ..., or R_north, R_south, ..., C_north, C_south, ...."
            )
        compare(problem, reread)
        return arguments

    def _entry_by_entry(self, array: Callable[[Any], Any]) -> dict[str, Any]:
        problem = self._problem
        with tracing():
            rates = self._rates(Copier(stand_ins(entries), array))
            if sum(rate.size for rate in rates) > 2 * MAX_SIZE:  # Chains count about double here.
                raise TooLarge
            self._check_time(rates)
            for name in problem.names:
                check_name(name, "variable")
            writer = Writer(rates, Names(self._taken), problem.names)
            write = functools.partial(writer.equation, is_family=False)
            equations = dict(map(write, problem.names, rates))
        arrays = {name: array.as_plain_data() for name, array in problem.arrays.items()}
        arguments: dict[str, Any] = {"equations": equations, "helpers": writer.helpers}
        arguments |= {"parameters": problem.values | arrays, "initial": problem.start}
        compare(problem, Reread(arguments))
        return arguments

    def _rates(self, copier: Copier) -> list[Term]:
        count = len(self._problem.names)
        try:
            result = self._call(entries, copier)
        except (SweepError, TooLarge):
            raise
        except Exception as error:
            raise self._explained(error) from error
        try:
            rates = [*map(entries.term_of, np.asarray(result, object).flat)]
        except (TypeError, ValueError):
            raise SweepError(
                "The function does not return a flat list of rates. Return one for each variable; "
                "join arrays with np.concatenate."
            ) from None
        if len(rates) != count:
            raise SweepError(
                f"The function returns {len(rates)} rates for {count} variables. Return one for "
                "each, or correct `variables`."
            )
        return rates

    def _explained(self, error: Exception) -> SweepError:
        problem = self._problem
        try:
            rhs = Copier({}).copy(problem.rhs)
            rhs(0.0, np.array(problem.start), *problem.arguments(problem.values))
        except Exception as own:
            return SweepError(
                f"In {failures.origin(own) or 'the function'}: it fails on plain numbers too, with "
                f"{len(problem.names)} variables at their start ({type(own).__name__}: {own}). "
                "Correct it, or `variables`, `parameters` or `initial`."
            )
        is_mask = isinstance(error, IndexError) and "indices" in str(error)
        return SweepError(
            f"In {failures.origin(error) or 'the function'}: "
            + (
                failures.MASK
                if is_mask
                else f"this cannot be traced ({type(error).__name__}: {error}). {failures.UNKNOWN}"
            )
        )

    def _check_time(self, rates: list[Term]) -> None:
        if "t" in self._taken and any(term.kind == "time" for term in within(*rates)):
            raise SweepError("The function uses the time, so nothing else can be 't'. Rename it.")
