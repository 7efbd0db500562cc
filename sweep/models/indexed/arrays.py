"""Vectors and matrices as users give them: lists, NumPy arrays, labelled tables, or files."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep import checks
from sweep.errors import SweepError
from sweep.tables import names_workbook, read_array

Labels = tuple[str, ...] | None
_SUFFIXES = (".csv", ".tsv", ".txt", ".npy")
_SIDES = ("rows", "columns")


class Array(NamedTuple):
    values: NDArray[np.float64]
    labels: tuple[Labels, ...]  # by axis

    def as_plain_data(self) -> Any:
        named = {side: [*each] for side, each in zip(_SIDES, self.labels, strict=False) if each}
        return named | {"values": self.values.tolist()} if named else self.values.tolist()

    def in_order(self, labels: Sequence[Labels], what: str) -> "Array":
        """With the names `labels`, in their order. Where it has none of its own, it takes them."""
        values = self.values
        for axis, (own, wanted) in enumerate(zip(self.labels, labels, strict=True)):
            if own and wanted and own != wanted:
                if strange := sorted({*own} ^ {*wanted}):
                    raise SweepError(
                        f"{what} does not name the same species as the arrays beside it: "
                        f"{strange[0]!r} is in only one. Use the same names in all."
                    )
                values = values.take([own.index(name) for name in wanted], axis)
        values.flags.writeable = False
        return Array(values, tuple(w or own for own, w in zip(self.labels, labels, strict=True)))


def is_file(value: Any) -> bool:
    is_text = isinstance(value, str) and (
        value.lower().endswith(_SUFFIXES) or names_workbook(value)
    )
    return is_text or isinstance(value, os.PathLike)


def is_array(value: Any) -> bool:
    if isinstance(value, Mapping):
        return "values" in value
    return (
        is_file(value) or isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0
    )


def beside(folder: Path, table: Any) -> Any:
    """A file's table of values, with the files that it names found from its own folder."""
    if not isinstance(table, dict):
        return table
    return {name: folder / value if is_file(value) else value for name, value in table.items()}


def shape_in_words(shape: tuple[int, ...]) -> str:
    if len(shape) <= 1:
        return f"a vector of {shape[0]}" if shape else "a number"
    return f"a {' x '.join(map(str, shape))} {'matrix' if len(shape) == 2 else 'array'}"


def _names(labels: Any, what: str) -> Labels:
    """Row numbers are no names."""
    if labels is None or not any(isinstance(label, str) for label in labels):
        return None
    names = tuple(map(str, checks.sequence(labels, f"The names in {what}", '["hare", "lynx"]')))
    for place, name in enumerate(names):
        if name in names[:place] or not name.strip():
            raise SweepError(f"{what} has a blank or repeated name, {name!r}. Name each once.")
    return names


def _numbers(value: Any, what: str) -> NDArray[np.float64]:
    try:
        array = np.ma.filled(value, np.nan) if np.ma.is_masked(value) else np.asarray(value)
    except (ValueError, TypeError):
        raise SweepError(f"{what} has rows of different lengths. Make them equal.") from None
    if array.dtype.kind not in "biuf":
        entries = np.asarray(value, object)
        for place in np.ndindex(entries.shape):
            checks.number(entries[place], f"{what}, at {[i + 1 for i in place]},")
    if not array.size:
        raise SweepError(f"{what} is empty. Give at least one value.")
    array = np.array(array, np.float64, order="C")
    if not np.isfinite(array).all():
        place = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        sides = ("member", "row", "column")[-array.ndim :] if array.ndim > 1 else ("entry",)
        where = ", ".join(f"{side} {i + 1}" for side, i in zip(sides, place, strict=False))
        raise SweepError(
            f"{what} has {array[place]} in {where} (counted from 1). Give a finite number: "
            "0 where there is no link."
        )
    return array


def as_array(value: Any, what: str) -> Array:
    """Of any number of dimensions, with finite entries."""
    if is_file(value):
        value = read_array(value)
    labels: list[Any] = []
    if isinstance(value, Mapping):
        for key in value:
            checks.one_of(key, ("values", *_SIDES), "key of an array")
        value, labels = value["values"], [value.get(side) for side in _SIDES]
    elif hasattr(value, "axes"):  # pandas
        labels = value.axes
    elif hasattr(value, "indexes"):  # xarray
        labels = [value.indexes.get(dim) for dim in value.dims]
    values = _numbers(value.toarray() if hasattr(value, "toarray") else value, what)
    names = tuple(_names(each, what) for each in [*labels, *[None] * values.ndim][: values.ndim])
    if any(each and len(each) != size for each, size in zip(names, values.shape, strict=True)):
        raise SweepError(f"{what} has more or fewer names than entries. Give one for each.")
    return Array(values, names)


def as_parameter(value: Any, name: str) -> Array:
    array = as_array(value, what := f"The parameter {name!r}")
    if array.values.ndim not in (1, 2):
        raise SweepError(
            f"{what} is {shape_in_words(array.values.shape)}. Give a vector or a matrix; a stack "
            "of them is swept, among the axes."
        )
    rows, columns = array.labels[0], array.labels[-1]
    return (
        array.in_order([rows] * len(array.labels), what)
        if {*(rows or ())} == {*(columns or ())}
        else array
    )
