"""From kernels to machine code, and back into a process.

`arguments`, `blas`, `lapack`, `loading`, `pointers` and `registry` are all that a run needs once
its code is in the cache. The rest is imported to compile, and Numba with it.
"""
