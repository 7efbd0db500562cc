"""Structs and fixed-shape arrays that kernels pass as one pointer.

A tuple of NumPy arrays costs Numba seven words an array at every call, and most of its compile
time. Here a class lists named slots. `layout` places them; `compiled` and `plain` give the same
memory to Numba and to ordinary Python.
"""

from .layout import Array1, Array2, Array3, Struct
from .plain import address_of, allocate, as_numpy, pointer_to

__all__ = [
    "Array1",
    "Array2",
    "Array3",
    "Struct",
    "address_of",
    "allocate",
    "as_numpy",
    "pointer_to",
]
