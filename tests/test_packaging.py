"""The kernels are installed under our own name. `scripts/test-install` tries the real thing."""

import importlib.metadata
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    [wheel] = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


def test_the_wheel_has_every_kernel_and_only_our_own_name(installed):
    def modules(folder):
        return {path.relative_to(folder) for path in folder.rglob("*.py")}

    assert [path.name for path in installed.iterdir() if path.suffix != ".dist-info"] == ["sweep"]
    assert modules(installed / "sweep/kernels") == {*modules(ROOT / "kernels"), Path("__init__.py")}


@pytest.mark.parametrize("is_checkout", [False, True])
def test_another_package_named_kernels_is_left_alone(is_checkout, installed, tmp_path):
    (tmp_path / "kernels").mkdir()
    (tmp_path / "kernels/__init__.py").write_text("OWNER = 'other'")
    ours, expected = (ROOT, "kernels") if is_checkout else (installed, "sweep/kernels")
    done = subprocess.run(
        [
            sys.executable,
            "-c",
            "import kernels as k, sweep.kernels.pool as p; print(k.OWNER, p.__file__)",
        ],
        cwd=ours,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.stdout.strip() == f"other {ours / expected / 'pool.py'}", done.stderr


@pytest.mark.parametrize("name", ["numba", "llvmlite"])
def test_the_compiler_s_versions_are_bounded_from_above(name, installed):
    [wheel] = importlib.metadata.distributions(path=[str(installed)])
    [needed] = [each for each in map(Requirement, wheel.requires) if each.name == name]
    assert "<" in {bound.operator for bound in needed.specifier}
    assert importlib.metadata.version(name) in needed.specifier
