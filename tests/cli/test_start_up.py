"""A small map loads and compiles only what it needs."""

import json
import os
import subprocess
import sys

import pytest

HEAVY = {"numba", "xarray", "pandas", "matplotlib", "distributed", "rich", "dask.array"}
HEAVY |= {"scipy.linalg", "scipy.sparse", "scipy.special", "scipy.stats"}

COMMAND = """
import atexit, json, sys
from sweep.cli import main
atexit.register(lambda: print(json.dumps(list(sys.modules))))
main()
"""


def modules_after_a_map(folder, handling, *options):
    (folder / "model.toml").write_text(
        f'[equations]\nN = "N*(1 - N/K) - N*P/(1 + {handling}*N)"\n'
        f'P = "N*P/(1 + {handling}*N) - m*P"\n[parameters]\nK = 5\nm = 0.4\n'
    )
    arguments = ["run", "model.toml", "--axis", "K=0.5:8:6", "--overwrite", *options]
    done = subprocess.run(
        [sys.executable, "-c", COMMAND, *arguments],
        cwd=folder,
        env=os.environ | {"SWEEP_CACHE_DIR": str(folder / "cache")},
        capture_output=True,
        text=True,
        check=True,
    )
    assert "cycle" in done.stdout
    return set(json.loads(done.stdout.splitlines()[-1]))


def compiled_in(folder):
    return sorted(path.name.partition("-")[0] for path in folder.glob("cache/*/*.o"))


@pytest.mark.skipif(sys.platform == "win32", reason="there, loading code needs Numba")
@pytest.mark.parametrize(("method", "generated"), [("rk45", 1), ("taylor", 2)])
def test_a_small_map_does_without_what_it_does_not_need(tmp_path, method, generated):
    assert modules_after_a_map(tmp_path, 1.1, "--method", method) >= {"numba"}
    kernels = ["cells.sweep_cells", f"{method}.advance", f"{method}.interpolate"]
    assert compiled_in(tmp_path) == sorted(kernels + ["model"] * generated)

    assert not modules_after_a_map(tmp_path, 1.1, "--method", method) & HEAVY
    assert not modules_after_a_map(tmp_path, 0.9, "--method", method) & HEAVY
    assert compiled_in(tmp_path) == sorted(kernels + ["model"] * 2 * generated)
