"""What a dask worker is sent, and what it does with it."""

import io
import itertools
import pickle
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import cloudpickle

from sweep import version
from sweep.plan import Plan
from sweep.running.blocks import task_for
from sweep.running.jobs import new_stop_flag, work_through
from sweep.schema.declaration import Arrays
from sweep.study.study import Study

Result = TypeVar("Result")
Finished = tuple[int, Arrays, float]  # as `Keep` takes them


def version_check() -> Callable[[], None]:
    """A function that fails wherever foodweb-sweep is not this version: with a SweepError, or with
    an ImportError where there is none. Being local, it travels whole, and needs nothing there."""
    wanted = version.__version__

    def check() -> None:
        import socket

        def refusal(found: str) -> str:
            return (
                f"A worker on {socket.gethostname()} has {found}, and this run needs version "
                f"{wanted}. Install that on every worker, restart them, then run again."
            )

        try:
            from sweep.errors import SweepError
            from sweep.version import __version__
        except ImportError:
            raise ImportError(refusal("no foodweb-sweep")) from None
        if __version__ != wanted:
            raise SweepError(refusal(f"foodweb-sweep {__version__}"))

    return check


def on_this_version(function: Callable[..., Result]) -> Callable[..., Result]:
    """`function`, for any dask scheduler, behind the `version_check`.

    It is unpickled only after the check, since another version may lack its classes. So bind our
    own objects into it, with `functools.partial`, and call the result with plain data.
    """
    check, pickled = version_check(), pickle.dumps(function)

    def checked(*arguments: Any) -> Any:
        check()
        return pickle.loads(pickled)(*arguments)

    return checked


class Packer:
    """Pickles blocks without what they all have in `common`, which may be large."""

    def __init__(self, study: Study, plan: Plan) -> None:
        self._study, self._plan, grid = study, plan, study.grid
        uncut = [v for name, v in grid.swept.items() if grid.dim_of(name) != grid.dims[0]]
        shared = [study.model, study.starts, study.ties, *uncut]
        self._places = {id(each): place for place, each in enumerate(shared)}
        try:
            self.common = pickle.dumps(shared)
        except pickle.PicklingError:  # as with a function in a tie, in older SymPy
            self.common = cloudpickle.dumps(shared)

    def pack(self, blocks: Sequence[int]) -> bytes:
        places = self._places

        class Pickler(pickle.Pickler):
            def persistent_id(self, thing: Any) -> int | None:
                return places.get(id(thing))

        tasks = [(block, task_for(self._study, self._plan.cells_of(block))) for block in blocks]
        Pickler(file := io.BytesIO()).dump(tasks)
        return file.getvalue()


class _Unpacker(pickle.Unpickler):
    def __init__(self, common: bytes, packed: bytes) -> None:
        super().__init__(io.BytesIO(packed))
        self._shared = pickle.loads(common)

    def persistent_load(self, place: int) -> Any:
        return self._shared[place]


def work_on(common: bytes, packed: bytes, seconds: float) -> list[Finished]:
    """Each block fills the lanes that the one before leaves idle. After `seconds`, no other is
    begun: the client deals those again."""
    first, *others = _Unpacker(common, packed).load()
    deadline = time.monotonic() + seconds
    in_time = itertools.takewhile(lambda _: time.monotonic() < deadline, others)
    jobs = ((block, task.job()) for block, task in itertools.chain([first], in_time))
    finished = [
        (block, arrays, time.monotonic() - took)
        for block, arrays, took in work_through(jobs, new_stop_flag())
    ]
    # They are stored together, so each counts as under way until now: `status` times the run by it.
    return [(block, arrays, time.monotonic() - began) for block, arrays, began in finished]
