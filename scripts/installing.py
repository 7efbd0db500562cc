"""Makes .venv and installs the package there, with only the standard library."""

import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import NoReturn

from recent_python import TOO_OLD, is_recent

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PROGRAMS = VENV / ("Scripts" if sys.platform == "win32" else "bin")
PYTHON = PROGRAMS / ("python.exe" if sys.platform == "win32" else "python")


def _run_or_exit(*command: str | Path) -> None:
    """A command that fails has said why."""
    try:
        if status := subprocess.call(command):
            sys.exit(status)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


def _make_venv() -> None:
    python = os.environ.get("PYTHON") or sys.executable
    if not is_recent(python):
        sys.exit(TOO_OLD)
    for stamp in VENV.glob("installed-*"):
        stamp.unlink()
    _run_or_exit(python, "-m", "venv", VENV)


def prepare(extras: str = "") -> None:
    """Puts .venv on the PATH. It installs again only when pyproject.toml has changed."""
    # pip is told not to compile bytecode, since most is never used. Python must then keep its own,
    # or every command compiles the libraries again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    if not (PYTHON.exists() and PYTHON.with_stem("pip").exists()):
        _make_venv()
    project = (ROOT / "pyproject.toml").read_bytes()
    stamp = VENV / f"installed-{extras or 'plain'}"
    if not stamp.exists() or stamp.read_bytes() != project:
        print(f"Installing into {VENV}", file=sys.stderr, flush=True)
        options = "--quiet", "--disable-pip-version-check", "--no-compile", "--editable"
        _run_or_exit(
            PYTHON, "-m", "pip", "install", *options, f"{ROOT}[{extras}]" if extras else ROOT
        )
        stamp.write_bytes(project)
    os.environ["PATH"] = os.pathsep.join([str(PROGRAMS), *os.get_exec_path()])


def hand_over(*command: str | Path) -> NoReturn:
    """The command takes this script's place: its signals, and its exit status."""
    if sys.platform == "win32":
        # There, `exec` would return to the prompt at once. Ctrl-C reaches the command by itself.
        for number in (signal.SIGINT, signal.SIGBREAK):
            signal.signal(number, lambda *_: None)
        sys.exit(subprocess.call(command))
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and that is inherited.
    os.execv(command[0], command)
