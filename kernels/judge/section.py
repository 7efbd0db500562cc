"""A section that follows the orbit, and the search for a period among the returns to it.

The section is a level of one variable, crossed upwards. Maxima would need no level, but a
variable on a plateau has maxima made of rounding error.
"""

import math

from ..bank import Bank
from ..options import kernel
from ..problem import Problem
from ..steppers.dense import crossing, fit, time_at, value_at
from .run import MAX_RETURNS, Run, Section, empty, include, widen

# Returns this close, relative to the amplitude, are worth a shot.
NEAR = 0.02

# However rough the orbit, a cycle must close this well. With a wider allowance for error, chaos
# would pass for periodic.
_LOOSEST_SHOT = 1e-8

_STEADY = 1.02  # A gap may grow this much in a period: a slow drift away is worth a leap.
_SWELLING = 50.0  # It may be this much wider elsewhere on the cycle.
_SHORT_LAGS = 4  # tried at every return
_LAGS_PER_RETURN = 4  # on average: the search through all of them is spaced out to match
_MARGIN = 0.1
_MOST_MISSES = 4
_FAMILIAR = 16  # returns, after which one can be overdue
_PATIENCE = 6.0  # times the longest wait so far


@kernel
def smallest_amplitude(problem: Problem) -> float:
    """Anything smaller may be the ripple of the stepper's own error."""
    return 300 * problem.tolerance


@kernel
def reach(run: Run) -> float:
    """The unit for distances on the section: small cycles need proportionally small ones."""
    return min(1.0, run.section.amplitude)


@kernel
def shot_tolerance(problem: Problem) -> float:
    return min(problem.tolerance, _LOOSEST_SHOT)


@kernel
def noise(problem: Problem, run: Run) -> float:
    """The distance below which two returns are the same point."""
    return max(1e-5 * reach(run), 30 * shot_tolerance(problem) * max(1.0, run.section.amplitude))


@kernel
def set_section(section: Section, variable: int, level: float) -> None:
    section.variable, section.level = variable, level
    section.count = section.next_search = section.misses = 0
    section.overdue = math.inf


@kernel
def review_section(problem: Problem, run: Run) -> None:
    """Keep the section while the orbit straddles it; else take the steadiest oscillation."""
    section, n = run.section, problem.variables
    recent, earlier = section.recent, section.earlier
    best, best_score, level = -1, 0.0, 0.0
    # Shots that keep missing a periodic orbit: it may graze the section, so move that.
    is_stuck = section.misses >= _MOST_MISSES
    height = 0.5 + (0.25 * math.sin(run.shots) if is_stuck else 0.0)
    for i in range(0 if problem.is_forced else n):
        span = recent.high[i] - recent.low[i]
        if span < smallest_amplitude(problem) * run.scale[i]:
            continue
        straddles = _MARGIN < (section.level - recent.low[i]) / span < 1 - _MARGIN
        if i == section.variable and straddles and not is_stuck:
            best, level = i, section.level
            break
        low, high = max(recent.low[i], earlier.low[i]), min(recent.high[i], earlier.high[i])
        union = max(recent.high[i], earlier.high[i]) - min(recent.low[i], earlier.low[i])
        overlap = (high - low) / run.scale[i]
        score = (high - low) / union * overlap / (overlap + 0.05)
        if overlap > 0 and score > best_score:
            best, best_score, level = i, score, low + height * (high - low)

    if best != section.variable or (best >= 0 and level != section.level):
        set_section(section, best, level)
    if best >= 0:
        section.amplitude = (recent.high[best] - recent.low[best]) / run.scale[best]
    empty(earlier, n)
    include(earlier, recent, n)
    empty(recent, n)


@kernel
def locate_return(problem: Problem, run: Run, bank: Bank, lane: int) -> float:
    """Put the return in `run.point`; the result is where it lies in the last step."""
    fraction, variable = 1.0, run.section.variable
    if not problem.is_forced:
        fit(problem.curve, bank, variable, lane)
        fraction = crossing(problem.curve, run.section.level, bank.state[variable, lane])
    for i in range(problem.variables):
        if i == variable:
            run.point[i] = run.section.level
        else:
            run.point[i] = value_at(problem.curve, bank, i, lane, fraction)
    return fraction


@kernel
def record_return(problem: Problem, run: Run, bank: Bank, lane: int) -> None:
    section, batch = run.section, run.record.batches[run.record.count]
    slot = section.count % MAX_RETURNS
    section.times[slot] = time_at(bank, lane, locate_return(problem, run, bank, lane))
    for i in range(problem.variables):
        section.points[i, slot] = run.point[i]
        widen(batch.section_range, i, run.point[i], run.point[i])
    section.count += 1
    if section.count > 1:
        section.longest_gap = max(section.longest_gap, bank.steps[lane] - section.last_steps)
    section.last_steps = bank.steps[lane]
    if section.count >= _FAMILIAR and not problem.is_forced:
        section.overdue = bank.steps[lane] + _PATIENCE * section.longest_gap
    batch.returns += 1
    run.returns += 1


@kernel
def slot_of(run: Run, ago: int) -> int:
    return (run.section.count - 1 - ago) & (MAX_RETURNS - 1)


@kernel
def longest_lag(run: Run) -> int:
    return (min(run.section.count, MAX_RETURNS) - 1) // 2


@kernel
def _gaps(problem: Problem, run: Run, lag: int, limit: float) -> tuple[float, float]:
    """How far the orbit missed itself over the last `lag` returns, and over those before.

    A population that falls by the same factor each time does not count as missing.
    """
    now, before, earliest = slot_of(run, 0), slot_of(run, lag), slot_of(run, 2 * lag)
    latest_gap, earlier_gap = 0.0, 0.0
    for i in range(problem.variables):
        if i == run.section.variable:
            continue
        points, scale = run.section.points[i], run.scale[i]
        latest, earlier = points[now] - points[before], points[before] - points[earliest]
        if problem.is_population[i] and 0.5 * earlier > latest > 2 * earlier:
            latest = earlier = latest - earlier
        if abs(latest) > limit * scale:
            return math.inf, math.inf
        latest_gap = max(latest_gap, abs(latest) / scale)
        earlier_gap = max(earlier_gap, abs(earlier) / scale)
    return latest_gap, earlier_gap


@kernel
def _is_retraced(problem: Problem, run: Run, lag: int, latest: float) -> bool:
    """Whether the returns in between were near their forerunners too. In chaos they seldom are."""
    limit = min(_SWELLING * max(latest, noise(problem, run)), 10 * NEAR * reach(run))
    for i in range(problem.variables):
        points, ago = run.section.points[i], 1
        fall = points[slot_of(run, 0)] - points[slot_of(run, lag)]
        while ago < lag:
            gap = points[slot_of(run, ago)] - points[slot_of(run, ago + lag)] - fall
            if abs(gap) > limit * run.scale[i]:
                return False
            ago += 1 + ago // 2
    return True


@kernel
def closing_lag(problem: Problem, run: Run, thorough: bool) -> int:
    """After how many returns the orbit seems to close, or 0."""
    section, floor, near = run.section, noise(problem, run), NEAR * reach(run)
    thorough |= section.count >= section.next_search
    lags = longest_lag(run) if thorough else min(longest_lag(run), _SHORT_LAGS)
    if thorough:
        section.next_search = section.count + lags // _LAGS_PER_RETURN
    if thorough and section.misses % 2:
        floor *= 0.01  # Just after a doubling, half the period closes almost as well.
    best, limit = 0, max(near, floor)
    for lag in range(1, lags + 1):
        latest, earlier = _gaps(problem, run, lag, limit)
        is_near = latest <= floor or latest <= _STEADY * earlier < 10 * near
        if not (is_near and _is_retraced(problem, run, lag, latest)):
            continue
        if latest <= floor:
            section.periodic_since = min(section.periodic_since, section.times[slot_of(run, 0)])
            section.periodic_lag = lag
            return lag
        # A longer lag must do much better: any multiple of the period does a little better.
        best, limit = lag, max(0.1 * latest, floor)
    if thorough and lags >= section.periodic_lag and limit > noise(problem, run):
        section.periodic_since = math.inf
    return best


@kernel
def _separation(problem: Problem, run: Run, lag: int) -> float:
    now, before, largest = slot_of(run, 0), slot_of(run, lag), 0.0
    for i in range(problem.variables):
        if not run.record.dying[i]:
            points = run.section.points[i]
            largest = max(largest, abs(points[now] - points[before]) / run.scale[i])
    return largest


@kernel
def rotation_miss(problem: Problem, run: Run) -> float:
    """The nearest miss, if it doubles and trebles with its lag as in a rotation; else 0.

    Near the end of a period-doubling cascade the exponent is zero too, but the miss shrinks.
    """
    best, nearest = 0, math.inf
    for lag in range(1, 2 * longest_lag(run) // 3 + 1):
        separation = _separation(problem, run, lag)
        if separation < nearest:
            best, nearest = lag, separation
    for multiple in range(2, 4):
        if (
            not abs(_separation(problem, run, multiple * best) / nearest - multiple)
            < 0.2 * multiple
        ):
            return 0.0
    return nearest if nearest > noise(problem, run) else 0.0
