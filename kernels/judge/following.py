"""The course of a later start beside the attractors that its cell has already shown."""

import math

from ..arrays import copy
from ..codes import Dynamics
from ..options import kernel
from ..problem import Problem
from .evidence.landmark import MOST_RETURNS, mark_chaos, mark_cycle
from .evidence.section import set_amplitude
from .rules.attractors import attractor_number
from .rules.recognition import (
    is_on_section_of_chaos,
    known_cycle,
    nearby_landmark,
    neighbours_part,
    parting_returns,
    resembled_chaos,
    shares_section,
)
from .run import Run, move_section
from .schedules.pauses import has_explored, put_off_measuring, wait_beside_chaos
from .verdict import copy_verdict

# Of `chaos_efoldings`, or of the steps that the first start took: how long each later one must
# stay on known chaos. Any that leaves shows a rival.
_LATER_SHARE = 0.1
# Steps: the most that this is worth, however weak the chaos.
_LATER_STEPS = 20_000


@kernel
def add_attractor(problem: Problem, run: Run) -> int:
    """`attractor_number` for the run's verdict. A new one that moves gets its landmark."""
    verdict, known = run.verdict, run.attractors.count
    number = attractor_number(problem, run.attractors, verdict)
    if number != known or verdict.neutral or not problem.early_exit:
        return number
    landmark = run.attractors.landmarks[number]
    if verdict.dynamics == Dynamics.CYCLE:
        mark_cycle(problem, run.orbit, run.section, landmark, run.shot.returns, run.cycle.largest)
    elif verdict.dynamics == Dynamics.CHAOS:
        mark_chaos(problem, run.orbit, run.section, landmark)
    return number


@kernel
def took_known_section(problem: Problem, run: Run) -> bool:
    index = nearby_landmark(problem, run.orbit, run.section, run.attractors)
    if index < 0:
        return False
    landmark, section = run.attractors.landmarks[index], run.section
    if not shares_section(section, landmark):
        move_section(run, landmark.variable, landmark.level)
        set_amplitude(section, landmark.amplitude)
    return True


@kernel
def reached_known_cycle(problem: Problem, run: Run) -> bool:
    """After a return."""
    index = known_cycle(problem, run.orbit, run.section, run.attractors)
    if index >= 0:
        copy_verdict(run.attractors.found[index], run.verdict, problem.variables)
    return index >= 0


@kernel
def reached_known_chaos(problem: Problem, run: Run) -> bool:
    """At a checkpoint. Until it has stayed long enough, measuring is put off."""
    orbit, section, pause = run.orbit, run.section, run.pause
    if not has_explored(orbit):
        return False
    index = resembled_chaos(problem, orbit, section, run.attractors)
    is_early = section.count < MOST_RETURNS and orbit.returns > orbit.window.returns
    if index < 0 and is_early and is_on_section_of_chaos(section, run.attractors):
        put_off_measuring(orbit, pause)
    if index < 0 or run.recurrence.periodic_since < math.inf:
        return False
    known, landmark = run.attractors.found[index], run.attractors.landmarks[index]
    followed = parting_returns(known, landmark)
    stay = _LATER_SHARE * problem.chaos_efoldings / known.exponent[0]
    lacking = stay - section.count * landmark.return_time
    steps = min(_LATER_SHARE * landmark.steps, _LATER_STEPS)
    if lacking > 0 and orbit.steps < steps:
        wait_beside_chaos(orbit, pause, lacking, steps)
        return False
    if not neighbours_part(problem, section, known, followed):
        if section.count < followed + MOST_RETURNS:
            put_off_measuring(orbit, pause)
        return False
    copy_verdict(known, run.verdict, problem.variables)
    copy(orbit.state, run.verdict.point, problem.variables)
    run.verdict.time = orbit.time
    return True
