"""A shot round a map that turns out to stand still: the verdict is that on a root."""

from ...arrays import copy
from ...options import kernel
from ...problem import Problem, linearise, set_free
from ..evidence.shot import Shot
from ..orbit import Orbit
from ..verdict import Verdict
from .equilibrium_report import report_absent, report_equilibrium
from .equilibrium_root import settled_on_root


@kernel
def report_fixed_point(problem: Problem, orbit: Orbit, shot: Shot, verdict: Verdict) -> bool:
    """False if linear terms do not decide it, as on a doubling or beside one."""
    scratch = problem.scratch
    copy(shot.start, scratch.point, problem.variables)
    for i in range(problem.variables):
        scratch.dying[i] = shot.dying[i]
    set_free(problem, scratch.dying, -1)
    linearise(problem, orbit.constants, scratch.point, orbit.scale, 0.0)
    was_unstable = verdict.is_unstable
    if not settled_on_root(problem, orbit):
        return False
    report_equilibrium(problem, orbit, verdict)
    report_absent(problem, orbit, verdict)
    return verdict.is_unstable == was_unstable and verdict.neutral <= problem.totals
