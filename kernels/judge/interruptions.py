"""The course of a run after a jump that it cannot simply go on from."""

import math

from ..bank import Bank
from ..codes import Dynamics, Status
from ..options import kernel
from ..problem import Problem, is_absent
from .extinctions import judge_afresh
from .lane import read_lane
from .orbit import close_window
from .rules.failure import breakdown
from .run import Action, Run
from .verdict import begin_verdict


@kernel
def is_interrupted(bank: Bank, lane: int) -> bool:
    return (bank.emptied | bank.failed | bank.chatters) >> lane & 1 == 1


@kernel
def attend_interruption(problem: Problem, run: Run, bank: Bank, lane: int) -> Action:
    """A species is gone, a value is not finite, or resets follow each other without end."""
    orbit = run.orbit
    read_lane(problem, run, bank, lane)
    close_window(problem, orbit)
    if not (bank.failed | bank.chatters) >> lane & 1:
        for i in range(problem.variables if problem.has_floors else 0):
            is_lost = is_absent(problem, orbit.state, i) and not orbit.absent[i]
            if is_lost and problem.floor[i] > -math.inf:
                orbit.extinction[i] = orbit.time
        judge_afresh(problem, run)
        return Action.MOVE
    run.status = breakdown(problem, orbit, run.verdict)
    if run.status != Status.BLOW_UP:
        run.status = Status.CHATTER if bank.chatters >> lane & 1 else Status.NOT_FINITE
        begin_verdict(problem, orbit, run.verdict, Dynamics.UNDETERMINED, orbit.state, orbit.time)
    return Action.FINISH
