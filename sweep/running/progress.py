"""A progress bar with the time left: in a terminal, in a notebook, or as lines in a log."""

import contextlib
import datetime
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

_LOG_SECONDS = 30.0
_MOMENT_SECONDS = 0.5

Show = Callable[[int, str], None]


def duration(seconds: float) -> str:
    return str(datetime.timedelta(seconds=round(seconds)))


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


def is_wanted(progress: bool | None) -> bool:
    return _in_notebook() or sys.stderr.isatty() if progress is None else progress


@contextlib.contextmanager
def _notebook(total: int) -> Iterator[Show]:
    display: Any = sys.modules["IPython"].display
    handle = display.display(display.HTML(""), display_id=True)
    yield lambda done, text: handle.update(
        display.HTML(f'<progress value="{done}" max="{total}"></progress> {text}')
    )


@contextlib.contextmanager
def _bar(total: int) -> Iterator[Show]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn

    columns = SpinnerColumn(), BarColumn(24), "{task.description}"
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=total)
        yield lambda done, text: bar.update(task, completed=done, description=text)


@contextlib.contextmanager
def _terminal(total: int) -> Iterator[Show]:
    """The bar, unless the run is over in a moment: loading it would take much of that."""
    lock, latest = threading.Lock(), (0, "")
    bars: list[Show] = []

    def show(done: int, text: str) -> None:
        nonlocal latest
        with lock:
            latest = done, text
            for bar in bars:
                bar(*latest)

    def appear() -> None:
        bars.append(bar := stack.enter_context(_bar(total)))
        with lock:
            bar(*latest)

    with contextlib.ExitStack() as stack:
        timer = threading.Timer(_MOMENT_SECONDS, appear)
        timer.start()
        try:
            yield show
        finally:
            timer.cancel()
            timer.join()


@contextlib.contextmanager
def _log(total: int) -> Iterator[Show]:
    last = -_LOG_SECONDS

    def show(done: int, text: str) -> None:
        nonlocal last
        if done == total or time.monotonic() - last >= _LOG_SECONDS:
            last = time.monotonic()
            print(text, file=sys.stderr, flush=True)

    yield show


@contextlib.contextmanager
def counting(total: int, done: int, wanted: bool) -> Iterator[Callable[[int], None]]:
    """Yields a function that any thread may call with the number of cells just finished."""
    if not wanted:
        yield lambda cells: None
        return
    began, at_first, lock = time.monotonic(), done, threading.Lock()
    screen = _notebook if _in_notebook() else _terminal if sys.stderr.isatty() else _log
    with screen(total) as show:

        def advance(cells: int) -> None:
            nonlocal done
            with lock:
                done += cells
                text = f"{done:,} of {total:,} cells ({done / total:.0%})"
                if at_first < done < total:
                    left = (time.monotonic() - began) * (total - done) / (done - at_first)
                    text += f", {duration(left)} left"
                show(done, text)

        advance(0)
        yield advance
