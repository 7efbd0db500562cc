"""Object code into this process, with LLVM alone."""

import functools
import os
import sys
from typing import Any

import llvmlite.binding as llvm

FUNCTION_NAME = "sweep_kernel"

# Machine code lives as long as its engine, and kernels hold its bare address.
_ENGINES: list[Any] = []


@functools.cache
def target_cpu() -> tuple[str, str]:
    """The CPU name and features to compile for. Numba's variables override them.

    They are read once, since the cache's folder is named by them once.
    """
    name = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    features = os.environ.get("NUMBA_CPU_FEATURES", "" if name.lower() == "generic" else None)
    if features is not None:
        return name, features
    try:
        found = llvm.get_host_cpu_features()
    except RuntimeError:
        return name, ""
    if os.environ.get("NUMBA_ENABLE_AVX") == "0":
        found.update({feature: False for feature in found if feature.startswith("avx")})
    return name, found.flatten()


def target_machine(optimisation: int = 3) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = target_cpu()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    # As Numba chooses them.
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(
        name, features, opt=optimisation, reloc=relocation, jit=True
    )


def packed(externals: list[str], code: bytes) -> bytes:
    """Object code, after a line that names the C functions that it calls."""
    return " ".join(externals).encode() + b"\n" + code


def load(package: bytes) -> int:
    """The address of the function in what `packed` made."""
    line, _, code = package.partition(b"\n")
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())

    def missing() -> list[str]:
        return [name for name in line.decode().split() if not llvm.address_of_symbol(name)]

    # Numba has helpers of its own, and on Windows shows LLVM where the C library is.
    if missing() or sys.platform == "win32":
        from .context import refreshed_context

        refreshed_context()
    if missing():  # LLVM would end the process.
        raise ImportError(f"Compiled code calls {missing()}, which this process lacks")
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _ENGINES.append(engine)
    return int(engine.get_function_address(FUNCTION_NAME))
