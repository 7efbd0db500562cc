"""The list of commands, and how any of them ends."""

import atexit
import gc
import io
import os
import signal
import sys
import warnings
from typing import Annotated, Any, NoReturn

import typer

from sweep.cli import analysing, running, showing, submitting
from sweep.errors import SweepError, SweepWarning
from sweep.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Importing Rich would double the time of --help.
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

for command in (
    running.run,
    showing.figure,
    showing.models,
    showing.info,
    showing.plot,
    showing.export,
    analysing.inspect,
    analysing.trajectory,
    analysing.orbit_diagram,
    analysing.equilibria,
    analysing.bifurcations,
    submitting.submit,
    running.status,
    running.resume,
    running.merge,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"foodweb-sweep {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """What does a model do in the long run, over a range of parameters?"""


def _stop(number: int, frame: Any) -> NoReturn:
    """Leave at once. Every file is whole or absent at any moment, so there is nothing to tidy."""
    show_cursor = "\x1b[?25h" if sys.stderr.isatty() else ""
    resumable = sys.argv[1:2] in (["run"], ["resume"], ["merge"], ["figure"])
    advice = " Finished blocks are kept: run the same command again to resume." * resumable
    os.write(2, f"{show_cursor}\nStopped.{advice}\n".encode())
    os._exit(128 + number)


def _show_warning(message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def main() -> None:
    # The imports make a million objects and little garbage; looking for it costs a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Our matrices are small, and each copy of OpenBLAS would start a spinning thread for each core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, _stop)  # Ctrl-Break
    warnings.showwarning = _show_warning
    warnings.simplefilter("once", SweepWarning)
    try:
        app(prog_name="sweep")
    except SweepError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {error}. Check the name, the permissions and the free space.")
    except MemoryError:
        sys.exit("Error: out of memory. Use fewer cells, starts or workers.")
