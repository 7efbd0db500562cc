"""Imported first by a script, this moves it to a Python that is recent enough, or says so.

Any Python, even 2, must be able to read this file and those scripts.
"""
# ruff: noqa: ANN001, ANN201, ANN202, PTH118, PTH120, RUF005, UP036

import os
import subprocess
import sys

TOO_OLD = "foodweb-sweep needs Python 3.11 or later. Name one with PYTHON=/path/to/python."


def is_recent(python):
    # type: (str) -> bool
    check = "import sys; sys.exit(sys.version_info < (3, 11))"
    try:
        return subprocess.call([python, "-c", check]) == 0
    except OSError:
        return False


def _start_again():
    # type: () -> None
    venv = os.path.join(os.path.dirname(os.path.realpath(__file__)), os.pardir, ".venv")
    for python in (venv + "/bin/python", venv + "/Scripts/python.exe", os.environ.get("PYTHON")):
        if python and is_recent(python):
            if sys.platform == "win32":
                sys.exit(subprocess.call([python] + sys.argv))
            os.execvp(python, [python] + sys.argv)
    sys.exit(TOO_OLD)


if sys.version_info < (3, 11):
    _start_again()
