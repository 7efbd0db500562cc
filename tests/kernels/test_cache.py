import os
import platform
import subprocess
import sys

import pytest

import sweep

# The stepper and a model are enough: every entry is stored in the same way.
STEP = """
import sweep
from sweep.kernels import options
from sweep.kernels.steppers.registry import STEPPERS
from numba.core import event
with event.install_recorder("numba:compile") as passes:
    assert options.callback(STEPPERS["rk45"].advance)
print("compiled" if passes.buffer else "loaded")
"""


def start(code, **environment):
    return subprocess.Popen(
        [sys.executable, "-c", code],
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        text=True,
    )


def output_of(process):
    text = process.communicate(timeout=600)[0].strip()
    assert process.returncode == 0
    return text


def test_a_second_run_compiles_nothing():
    sweep.run("tritrophic", method="taylor")
    code = """
import sweep, llvmlite.binding as llvm
from numba.core import event
llvm.TargetMachine.emit_object = None
with event.install_recorder("numba:compile") as passes:
    sweep.run("tritrophic", {"p": [2, 3]}, method="taylor")
print(len(passes.buffer))
"""
    assert output_of(start(code)) == "0"


def test_cold_start_together_on_two_cpu_types_then_damage(tmp_path):
    cache = {"SWEEP_CACHE_DIR": str(tmp_path)}
    generic = cache | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    processes = [start(STEP, **environment) for environment in (cache, cache, generic, generic)]
    assert sorted(map(output_of, processes)) == ["compiled", "compiled", "loaded", "loaded"]
    assert len(list(tmp_path.iterdir())) == 2

    for entry in tmp_path.rglob("*.o"):
        entry.write_bytes(entry.read_bytes()[:200])
    assert output_of(start(STEP, **cache)) == "compiled"


def test_an_unusable_cache_folder_is_passed_over(tmp_path):
    (tmp_path / "file").touch()
    code = "from sweep.kernels import cache; print(cache.folder())"
    found = output_of(start(code, SWEEP_CACHE_DIR=str(tmp_path / "file"), TMPDIR=str(tmp_path)))
    assert found.startswith(str(tmp_path / "foodweb-sweep-"))


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86 processor")
def test_without_avx_512():
    code = """
import numpy as np, sweep
for method in ("rk45", "taylor"):
    found = sweep.run("omnivory", {"beta": [0.1, 0.14, 2]}, initial=[0.5, 0.3, 0.2], method=method)
    print(*found.outcome.values, round(float(found.period[1, 0]), 3))
"""
    features = "+avx,+avx2,+fma,+bmi,+bmi2,+sse4.2,-avx512f"
    found = output_of(start(code, NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES=features))
    assert found.splitlines() == ["4 3 9 109.944"] * 2
