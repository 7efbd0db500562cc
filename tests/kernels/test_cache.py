import os
import platform
import subprocess
import sys

import llvmlite.binding as llvm
import pytest

import sweep
from sweep.kernels import cache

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
    host = {"SWEEP_CACHE_DIR": str(tmp_path)}
    generic = host | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    processes = [start(STEP, **environment) for environment in (host, host, generic, generic)]
    assert sorted(map(output_of, processes)) == ["compiled", "compiled", "loaded", "loaded"]
    assert len(list(tmp_path.iterdir())) == 2

    for entry in tmp_path.rglob("*.o"):
        entry.write_bytes(entry.read_bytes()[:200])
    assert output_of(start(STEP, **host)) == "compiled"


def test_an_unusable_cache_folder_is_passed_over(tmp_path):
    (tmp_path / "file").touch()
    code = "from sweep.kernels import cache; print(cache.folder())"
    found = output_of(start(code, SWEEP_CACHE_DIR=str(tmp_path / "file"), TMPDIR=str(tmp_path)))
    assert found.startswith(str(tmp_path / "foodweb-sweep-"))


def test_a_folder_that_refuses_as_on_windows_is_tried_once(tmp_path):
    """There `os.access` does not see a folder's permissions, and `tempfile` believes it."""
    code = """
import os, sys, tempfile, types
from sweep.kernels import cache
tempfile._os = types.SimpleNamespace(**vars(os) | {"name": "nt"})
refusals = iter(range(100))
def refuse(event, details):
    if event == "open" and str(details[0]).startswith(os.environ["SWEEP_CACHE_DIR"]):
        raise PermissionError(next(refusals))
sys.addaudithook(refuse)
cache.folder()
print(next(refusals))
"""
    process = start(code, SWEEP_CACHE_DIR=str(tmp_path / "cache"), TMPDIR=str(tmp_path))
    assert output_of(process) == "1"


def test_each_architecture_has_its_own_folder(monkeypatch):
    here = cache._fingerprint()
    monkeypatch.setattr(llvm, "get_process_triple", lambda: "riscv64-unknown-linux-gnu")
    assert cache._fingerprint() != here


def test_the_cpu_stays_the_one_that_named_the_folder(monkeypatch):
    first = cache.target_cpu()
    monkeypatch.setenv("NUMBA_CPU_NAME", "another")
    assert cache.target_cpu() == first


@pytest.mark.posix
def test_an_editor_s_lock_is_not_a_source(tmp_path):
    (tmp_path / "bank.py").write_text("LANES = 8")
    before = cache.source_digest(tmp_path)
    (tmp_path / ".#bank.py").symlink_to("someone@somewhere.1")
    assert cache.source_digest(tmp_path) == before


def test_nothing_is_stored_once_the_kernels_are_edited(monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    monkeypatch.setattr(cache, "_SOURCES", tmp_path)
    monkeypatch.setattr(cache, "_SOURCE_DIGEST", cache.source_digest(tmp_path))
    assert cache.kept("before.o", lambda: b"old") == b"old"
    (tmp_path / "translation.py").write_text("edited = True")
    assert cache.kept("after.o", lambda: b"new") == b"new"
    assert [path.name for path in tmp_path.glob("*.o")] == ["before.o"]


def test_a_model_is_stored_under_the_generator_that_was_imported():
    code = """
import pathlib, types
from sweep.compiler import system
program = types.SimpleNamespace(rates=[], integrands=[], tangents=[], can_switch=False, loops=None)
if {is_edited}:
    pathlib.Path.read_bytes = lambda path: b"edited"
print(system._key(program))
"""
    assert len({output_of(start(code.format(is_edited=each))) for each in (False, True)}) == 1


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
