"""The address of LAPACK's `dgeev`, from SciPy."""

import contextlib
import ctypes
import functools
import importlib.machinery
import importlib.util
import sys
from typing import Any

from ..cache import THREAD_LOCK

_MODULE = "scipy.linalg.cython_lapack"


def _without_its_package() -> Any:
    """All of `scipy.linalg` takes longer to import than a small map does to compute."""
    package: Any = importlib.util.find_spec("scipy.linalg")
    spec: Any = importlib.machinery.PathFinder.find_spec(
        _MODULE, package.submodule_search_locations
    )
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    # It lists itself there, and the package would then never take it as an attribute.
    sys.modules.pop(_MODULE, None)
    return module


def _module() -> Any:
    if "scipy.linalg" not in sys.modules:
        with contextlib.suppress(ImportError, AttributeError):
            return _without_its_package()
    return importlib.import_module(_MODULE)


@functools.cache
def lapack_address() -> int:
    with THREAD_LOCK:
        capsule = _module().__pyx_capi__["dgeev"]
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    name = name_of(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    return int(pointer_of(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name))
