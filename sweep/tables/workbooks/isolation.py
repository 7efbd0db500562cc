"""Calamine in a process of its own, where a panic, an abort or a hang can do no harm."""

import importlib.util
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

from sweep.errors import SweepError
from sweep.tables.workbooks import child
from sweep.tables.workbooks.archive import DamagedError
from sweep.text import excerpt

# Many times what is needed, as the machine may be busy.
_LEAST_SECONDS = 60
_BYTES_PER_SECOND = 1_000_000


def find_calamine(file: str) -> str:
    """The folder from which it can be imported."""
    spec = importlib.util.find_spec("python_calamine")
    if spec is None or spec.origin is None:
        raise SweepError(
            f"{file} is a workbook, and reading one needs python-calamine. In the project's "
            'folder, run: pip install ".[workbooks]". Or save the sheet as CSV.'
        )
    return str(Path(spec.origin).parents[1])


def read_values(
    workbook: bytes, sheet: str, library: str, name: str
) -> tuple[tuple[int, int], list[list[Any]]]:
    """The row and column of the first value, from 0, and the rows. A date is {"date": text}."""
    seconds = _LEAST_SECONDS + len(workbook) // _BYTES_PER_SECOND
    request = json.dumps({"library": library, "sheet": sheet}).encode()
    try:
        done = subprocess.run(
            # -I and -S: no module beside the workbook or the script can stand in for another.
            [sys.executable, "-I", "-S", child.__file__, str(seconds)],
            input=b"\n".join((request, workbook)),
            capture_output=True,
            timeout=seconds,
        )
    except subprocess.TimeoutExpired:
        raise DamagedError(f"it was not read within {seconds} seconds") from None
    except OSError as error:
        raise SweepError(
            f"{name}: the reader of workbooks cannot start ({error}). Save the sheet as CSV."
        ) from None
    if done.returncode == 0:
        (top, left), rows = json.loads(done.stdout)
        return (top, left), rows
    complaint = done.stderr.decode(errors="replace").strip()
    if done.returncode == child.TOO_MUCH_TEXT or "memory" in complaint.lower():
        raise SweepError(f"{name} takes too much memory to read. Save the sheet as CSV.")
    last_line = complaint.rpartition("\n")[2]
    if last_line.startswith(("ImportError", "ModuleNotFoundError")):
        raise SweepError(
            f"{name}: python-calamine does not load ({last_line[:200]}). Uninstall it, and in the "
            'project\'s folder run: pip install ".[workbooks]".'
        )
    raise DamagedError(f"calamine says {excerpt(last_line.partition(': ')[2] or 'nothing')}")
