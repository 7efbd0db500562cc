"""Ensembles: a stack of arrays that one parameter takes in turn."""

import dataclasses
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import SweepError
from sweep.models.indexed.arrays import Array, as_array, shape_in_words


@dataclass(frozen=True, eq=False)
class Stack:
    """A worker, or a slice of a result, has only some of the `count` members."""

    arrays: NDArray[np.float64]
    numbers: NDArray[np.intp]  # of those, in order
    count: int
    digest: str  # of them all

    @classmethod
    def of(cls, arrays: NDArray[np.float64]) -> "Stack":
        digest = hashlib.sha256(np.ascontiguousarray(arrays, "<f8").data).hexdigest()
        return cls(arrays, np.arange(len(arrays)), len(arrays), digest)

    def places(self, numbers: NDArray[Any]) -> NDArray[np.intp]:
        """Where these members are among `arrays`."""
        if (lacking := np.setdiff1d(numbers, self.numbers)).size:
            raise SweepError(
                f"This part of the result lacks member {lacking[0]:g} of its study's ensemble. "
                "Use the whole result, or give one member's array among the params of the model."
            )
        return np.searchsorted(self.numbers, numbers)

    def only(self, numbers: NDArray[Any]) -> "Stack":
        places = np.unique(self.places(numbers))
        return dataclasses.replace(self, arrays=self.arrays[places], numbers=self.numbers[places])


def members_name(name: str) -> str:
    """That of the coordinate in which a result keeps the arrays."""
    return f"{name}_members"


def side_names(name: str) -> tuple[str, str]:
    """The dimensions of that coordinate within a member."""
    return f"{name}_row", f"{name}_column"


def stored_stack(name: str, recorded: Mapping[str, Any], coordinates: Mapping[Any, Any]) -> Stack:
    """With as many members as `coordinates` still has."""
    shape, numbers = tuple(recorded["shape"]), np.empty(0, np.intp)
    arrays = np.empty((0, *shape))
    if name in coordinates and members_name(name) in coordinates:
        stored, found = coordinates[members_name(name)], np.ravel(coordinates[name])
        if hasattr(stored, "dims"):
            stored = stored.transpose(
                *coordinates[name].dims,
                *sorted({*stored.dims} - {*coordinates[name].dims}, reverse=True),
            )
        if np.shape(stored)[-len(shape) :] == shape and np.size(stored) == found.size * np.prod(
            shape
        ):
            numbers, first = np.unique(found.astype(np.intp), return_index=True)
            arrays = np.asarray(stored, np.float64).reshape(-1, *shape)
            arrays = arrays if np.array_equal(numbers, found) else arrays[first]
    return Stack(arrays, numbers, int(recorded["members"]), str(recorded["sha256"]))


def read_stack(given: Any, name: str, rank: int) -> Array:
    """`rank` is the number of indices that the parameter takes."""
    what = f"The ensemble of {name!r}"
    if isinstance(given, list | tuple) and given and hasattr(given[0], "shape"):
        members = [as_array(each, f"{what}, member {k},") for k, each in enumerate(given)]
        for k, member in enumerate(members):
            if (shape := member.values.shape) != members[0].values.shape:
                raise SweepError(
                    f"{what} has {shape_in_words(shape)} as member {k}, and begins with "
                    f"{shape_in_words(members[0].values.shape)}. Give arrays of one size."
                )
        aligned = [member.in_order(members[0].labels, what).values for member in members]
        stack = Array(np.array(aligned), (None, *members[0].labels))
    else:
        stack = as_array(given, what)
    if stack.values.ndim != rank + 1:
        first = ",".join("1" * rank)
        raise SweepError(
            f"{what} is {shape_in_words(stack.values.shape)}. Give a stack of "
            f"{'vectors' if rank == 1 else 'matrices'}, with the members along the first "
            f"dimension. One array goes among the params; one entry is {name}[{first}]."
        )
    return stack
