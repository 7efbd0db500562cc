"""The README's commands, in a stand-in project that installs without a network."""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPTS = Path(__file__).parents[2] / "scripts"
pytestmark = pytest.mark.skipif(not importlib.util.find_spec("ensurepip"), reason="no venv here")
needs_a_shell = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")

PROJECT = '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
# Its `sweep` and `pytest` tell how they were called.
BACKEND = """
import zipfile

REPORT = '''import json, os, sys
print(json.dumps([os.path.basename(__file__), sys.prefix, os.getcwd(), sys.argv[1:]]))
sys.exit(7 if "--fail" in sys.argv else 0)
'''

def build_editable(folder, *ignored, **more):
    name = "stand_in-1-py3-none-any.whl"
    with zipfile.ZipFile(f"{folder}/{name}", "w") as wheel:
        for module in ("sweep.py", "pytest.py"):
            wheel.writestr(module, REPORT)
        info = "stand_in-1.dist-info"
        about = "Metadata-Version: 2.1\\nName: stand-in\\nVersion: 1\\nProvides-Extra: test\\n"
        wheel.writestr(f"{info}/METADATA", about)
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\n")
        wheel.writestr(f"{info}/RECORD", "")
    return name
"""
AS_IF_OLD = """
import runpy, sys
sys.version_info, sys.argv[:1] = (3, 9, 0), []
sys.path.insert(0, "scripts")
runpy.run_path(sys.argv[0])
"""


def new_project(folder):
    shutil.copytree(SCRIPTS, folder / "scripts")
    (folder / "scripts" / "with-slurm").write_text("#!/bin/sh\nexit 1\n")
    (folder / "pyproject.toml").write_text(PROJECT)
    (folder / "backend.py").write_text(BACKEND)
    return folder


def run(folder, *command, **more):
    environment = {k: v for k, v in os.environ.items() if k not in ("PYTHON", "PYTHONPATH")}
    environment |= {"PIP_NO_INDEX": "1"} | more
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def report_of(done):
    assert done.stdout, done.stderr
    program, prefix, folder, arguments = json.loads(done.stdout)
    return program, Path(prefix), Path(folder), arguments


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = new_project(tmp_path_factory.mktemp("scripts") / "José's copy")
    done = run(folder, sys.executable, "scripts/figures")
    assert done.returncode == 0 and "Installing" in done.stderr, done.stderr
    return folder


@pytest.mark.parametrize(
    ("given", "passed"),
    [
        ([], ["hsu-3.5", "cassinari-2"]),
        (["-o", "a b"], ["hsu-3.5", "cassinari-2", "-o", "a b"]),
        (["all", "--fail"], ["all", "--fail"]),
    ],
)
def test_figures_hands_on_its_arguments_and_status(project, tmp_path, given, passed):
    done = run(tmp_path, sys.executable, project / "scripts" / "figures", *given)
    assert report_of(done) == ("sweep.py", project / ".venv", tmp_path, ["figure", *passed])
    assert done.returncode == 7 * ("--fail" in given) and "Installing" not in done.stderr


def test_the_tests_run_from_the_root_with_their_extras(project, tmp_path):
    done = run(tmp_path, sys.executable, project / "scripts" / "test", "-k", "a or b")
    *where, arguments = report_of(done)
    assert where == ["pytest.py", project / ".venv", project] and arguments[-2:] == ["-k", "a or b"]
    assert (project / ".venv" / "installed-test").exists()


def test_a_failed_install_is_tried_again(project):
    (project / "pyproject.toml").write_text("[broken")
    failures = [run(project, sys.executable, "scripts/figures") for _ in range(2)]
    (project / "pyproject.toml").write_text(PROJECT)
    assert all(done.returncode and "Installing" in done.stderr for done in failures)
    assert not any(done.stdout for done in failures)


@pytest.mark.parametrize("script", ["scripts/figures", "scripts/test"])
def test_an_old_or_missing_python_is_named_as_the_cause(script, tmp_path):
    new_project(tmp_path)
    for done in (
        run(tmp_path, sys.executable, "-c", AS_IF_OLD, script),
        run(tmp_path, sys.executable, script, PYTHON="no-such-python"),
    ):
        assert done.returncode == 1 and done.stderr.startswith("foodweb-sweep needs Python 3.11")
    assert not (tmp_path / ".venv").exists()


def test_an_old_python_gives_way_to_the_venv(project):
    done = run(project, sys.executable, "-c", AS_IF_OLD, "scripts/figures", "all")
    assert report_of(done)[-1] == ["figure", "all"]


@needs_a_shell
def test_the_variable_chooses_the_python(tmp_path):
    (chosen := tmp_path / "chosen").write_text('#!/bin/sh\n[ "$1" = -c ] || { echo "$@"; exit 9; }')
    chosen.chmod(0o755)
    done = run(new_project(tmp_path), "scripts/figures", PYTHON=str(chosen))
    assert (done.returncode, done.stdout) == (9, f"-m venv {tmp_path / '.venv'}\n")


@needs_a_shell
def test_a_shell_script_gets_the_venv_on_its_path(project):
    lines = 'source scripts/environment; prepare; echo "$root"; command -v python'
    done = run(project, "bash", "-euc", lines)
    assert done.stdout.splitlines() == [str(project), str(project / ".venv/bin/python")]
