"""Writes map-gilpin.json: `python -m benchmarks.reference.make_gilpin_map`, with heyoka installed.

One predator and two competing prey, which are chaotic at epsilon = 10, beta = 1.5 (Gilpin 1979).
Each cell is integrated twice and labelled from its maxima, with no tangent.
"""

import itertools
import json
from pathlib import Path
from typing import Any

import heyoka
import numpy as np
from numpy.typing import NDArray

RATES = {
    "x": "1 - x - y - epsilon*z",
    "y": "1 - beta*x - y - z",
    "z": "-1 + 0.5*epsilon*x + 0.5*y",
}
AXES = {"epsilon": (1.5, 12.0, 32), "beta": (1.25, 2.0, 32)}
START = (0.5, 0.3, 0.2)
UNCLEAR = "?"

_HORIZON, _WATCHED = 1e6, 3e4
_COMPUTATIONS = ((1e-15, 0.0), (1e-14, 1e-6))  # a tolerance, and a shift of the log densities
_BATCH = 16
_LONGEST_STEP = 10.0  # A density that has underflowed is not in the jet, and may recover unseen.
_DEAD, _ALIVE = -200.0, -20.0  # the highest log density while watched
_FLOOR = -400.0  # heyoka's error is relative to the largest variable, so the dead must not run away
_AT_REST, _MOVING = 1e-7, 1e-3  # the range of the log densities
_REPEATS, _DIFFERS = 1e-6, 1e-2  # between maxima at the best lag, as shares of that range
_LONGEST_LAG = 128


def _system() -> list[tuple[Any, Any]]:
    logs = heyoka.make_vars(*RATES)
    x, y, z = map(heyoka.exp, logs)
    epsilon, beta = heyoka.par[0], heyoka.par[1]
    rates = (
        1.0 - x - y - epsilon * z,
        1.0 - beta * x - y - z,
        -1.0 + 0.5 * epsilon * x + 0.5 * y,
    )
    return list(zip(logs, rates, strict=True))


def _late_states(cells: NDArray[Any], tolerance: float, shift: float) -> NDArray[Any]:
    blank = np.zeros((3, _BATCH))
    taylor = heyoka.taylor_adaptive_batch(_system(), blank, tol=tolerance, force_avx512=True)
    ends = []
    for group in cells.reshape(-1, _BATCH, 2):
        taylor.set_time(0.0)
        taylor.state[:], taylor.pars[:] = np.log(START)[:, None] + shift, group.T
        for _ in range(round(_HORIZON / 1000)):
            taylor.propagate_for(1000.0, max_delta_t=_LONGEST_STEP)
            np.maximum(taylor.state, _FLOOR, out=taylor.state)
        ends.append(taylor.state.T.copy())
    return np.concatenate(ends)


def _kind(extent: float, maxima: NDArray[Any]) -> str:
    if extent < _AT_REST:
        return "e"
    if extent < _MOVING or maxima.size < 16:
        return UNCLEAR
    lags = range(1, min(_LONGEST_LAG, maxima.size // 2) + 1)
    miss = min(np.abs(maxima[lag:] - maxima[:-lag]).max() for lag in lags) / extent
    return "c" if miss < _REPEATS else "x" if miss > _DIFFERS else UNCLEAR


def _labels(cells: NDArray[Any], tolerance: float, shift: float) -> list[str]:
    system, maxima = _system(), []

    def at_maximum(taylor: Any, time: float, _: int) -> None:
        maxima.append(taylor.update_d_output(time)[0])

    peak = heyoka.nt_event(system[0][1], at_maximum, direction=heyoka.event_direction.negative)
    plain, watching = (
        heyoka.taylor_adaptive(system, np.zeros(3), tol=tolerance, nt_events=events)
        for events in ([], [peak])
    )
    labels = []
    for cell, state in zip(cells, _late_states(cells, tolerance, shift), strict=True):
        for taylor in (plain, watching):
            taylor.time, taylor.state[:], taylor.pars[:] = 0.0, state, cell
        path = plain.propagate_grid(np.arange(0.0, _WATCHED), max_delta_t=_LONGEST_STEP)[-1]
        top = path.max(axis=0)
        is_alive = (top > _ALIVE) & (path.min(axis=0) > _FLOOR)  # The floor must not have saved it.
        if not (is_alive | (top < _DEAD)).all():
            labels.append(UNCLEAR)
            continue
        extent = np.ptp(path[:, is_alive], axis=0).max()
        maxima.clear()
        if extent >= _MOVING:
            watching.propagate_for(_WATCHED, max_delta_t=_LONGEST_STEP)
        kind = _kind(extent, np.array(maxima))
        survivors = "".join(itertools.compress(RATES, is_alive))
        labels.append(UNCLEAR if kind == UNCLEAR else f"{survivors}:{kind}")
    return labels


def main() -> None:
    axes = [np.linspace(*span) for span in AXES.values()]
    cells = np.array(list(itertools.product(*axes)))
    first, second = (np.array(_labels(cells, *each)) for each in _COMPUTATIONS)
    labels = np.where(first == second, first, UNCLEAR).reshape([axis.size for axis in axes])
    found = {
        "model": "gilpin",
        "per_capita_rates": RATES,
        "params": {},
        "axes": AXES,
        "initial": START,
        "labels": labels.tolist(),
    }
    Path(__file__).with_name("map-gilpin.json").write_text(json.dumps(found) + "\n")


if __name__ == "__main__":
    main()
