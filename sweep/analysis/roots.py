"""The hand-over to Newton's method, and what its roots say about stability."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from sweep.compiler.program import program_of
from sweep.errors import SweepError
from sweep.kernels import launch
from sweep.kernels.driver import StopFlag
from sweep.kernels.roots import Roots
from sweep.kernels.widths import at_width
from sweep.models.model import Model
from sweep.running.batches import Batch
from sweep.running.exponents import without_holds
from sweep.schema.declaration import Arrays
from sweep.space.chart import HOLD, Chart
from sweep.space.coordinates import in_own_units, phases
from sweep.space.probe import Floats
from sweep.space.siphons import members_of
from sweep.space.space import Space

NEUTRAL = 1e-10  # of the largest eigenvalue: a smaller one is 0

# By name: the dimensions after `equilibrium`, and the meaning.
VARIABLES = {
    "singular": ((), "there is no Jacobian, and stability is not decided"),
    "exists": ((), "the equilibrium exists"),
    "stable": ((), "every eigenvalue is negative; for a map, below 1 in size"),
    "state": (("species",), "state"),
    "invasion_rate": (("species",), "growth per head of an absent population"),
    "eigenvalue_real": (("eigenvalue",), "real part, largest first"),
    "eigenvalue_imag": (("eigenvalue",), "imaginary part"),
}


def find_roots(
    batch: Batch, guesses: Floats, faces: NDArray[np.intp], room: int, stop: StopFlag
) -> Roots:
    """From guesses as integrated, each with the number of its face. States come back in the
    model's own units, and NaN for a running total."""
    chart = batch.chart
    shape = (batch.count, int(faces.max(initial=-1)) + 1, room, chart.size)
    arrays = (np.full(shape, math.nan) for _ in Roots._fields[1:])
    roots = Roots(np.zeros(shape[:2], np.int64), *arrays)
    constants = batch.constants_and_totals(batch.states[:, 0])
    find = at_width(launch.equilibria, batch.system.is_wide)
    find(batch.system, constants, guesses, faces, roots, stop)
    if chart.holds:
        real = without_holds(roots.real, batch.values[HOLD][:, None, None, None], chart.holds)
        roots = roots._replace(real=real, imaginary=roots.imaginary + 0 * real)
    flat = roots.state.reshape(batch.count, math.prod(shape[1:3]), chart.size)
    state = np.where(
        chart.flags(chart.passive)[: chart.visible], math.nan, in_own_units(chart, flat)
    )
    for i, phase in phases(chart, flat, batch.values).items():
        state[..., i] = phase
    return roots._replace(state=state.reshape(*shape[:3], chart.visible))


def with_stability(chart: Chart, found: Arrays) -> Arrays:
    """The `VARIABLES`, from the fields of `Roots`."""
    invasion = found["invasion"][..., : chart.visible]
    # Absent populations fill the places that the face's own eigenvalues leave.
    parts = (found[f"{k}real"] + 1j * found[f"{k}imaginary"] for k in ("", "outward_"))
    eigenvalues = -np.sort(-np.concatenate(list(parts), axis=-1), axis=-1)[..., : chart.visible]
    exists = ~np.isnan(found["state"]).all(axis=-1)
    threshold = NEUTRAL * np.nan_to_num(np.abs(eigenvalues), posinf=0).max(axis=-1)
    # A conserved total has an eigenvalue of 0, which leads to another total and so does not count.
    is_lasting = eigenvalues.real >= -threshold[..., None]
    is_stable = exists & ~(eigenvalues.real[..., 0] > threshold)
    is_stable &= is_lasting.sum(axis=-1) <= chart.space.active_totals
    # Where rates depend on ratios, it matters in what proportion two absent species come back.
    invaders = [members_of(each)[0] for each in chart.species if not each & chart.followers]
    is_absent = ~np.isnan(invasion[..., invaders])
    is_singular = program_of(chart.equations).has_ratios & (is_absent.sum(axis=-1) > 1)
    if chart.space.is_discrete:
        eigenvalues = np.exp(eigenvalues)
        eigenvalues.imag[np.abs(eigenvalues.imag) < NEUTRAL * np.abs(eigenvalues.real)] = 0.0
    return {
        "singular": is_singular,
        "exists": exists,
        "stable": is_stable & ~is_singular,
        "state": found["state"],
        "invasion_rate": invasion,
        "eigenvalue_real": eigenvalues.real,
        "eigenvalue_imag": eigenvalues.imag,
    }


def refuse_forcing(model: Model, spaces: Iterable[Space]) -> None:
    if model.events:
        raise SweepError(f"{model.name} has events, so its equilibria are not listed. Use `run`.")
    if any(space.is_forced for space in spaces):
        raise SweepError(f"{model.name} is forced, so it has no equilibria to list. Use `run`.")
