"""The Python side of events: what the compiler tells the kernels about them."""

from dataclasses import dataclass
from typing import Any

from ..structs import as_numpy
from .code import EventCode
from .zeros import Stages

_SETS = ("resets", "pulses", "at_start", "sees_trigger", "persistent")
_OF_STAGES = ("is_population", "is_fed_by_the_flow", "is_follower", "species")


@dataclass(frozen=True)
class EventList:
    """As in `EventCode`."""

    address: int
    switches: int
    resets: int
    pulses: int
    at_start: int
    sees_trigger: int
    persistent: int
    changes: tuple[tuple[bool, ...], ...]  # by event and variable


def prepare_code(code: EventCode, events: EventList, constant_count: int) -> None:
    code.count, code.variables = len(events.changes), len(events.changes[0])
    code.constant_count = constant_count
    for name in ("address", "switches", *_SETS):
        setattr(code, name, getattr(events, name))
    as_numpy(code.changes)[: code.count, : code.variables] = events.changes


def prepare_stages(stages: Stages, system: Any) -> None:
    stages.variables = len(system.is_population)
    for name in _OF_STAGES:
        as_numpy(getattr(stages, name))[: stages.variables] = getattr(system, name)
