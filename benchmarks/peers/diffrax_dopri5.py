"""diffrax's Dopri5, compiled, over all cells under `vmap`, on one core."""

import functools
import os
from typing import Any

os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
os.environ["JAX_ENABLE_X64"] = "1"
os.environ["JAX_PLATFORMS"] = "cpu"

import diffrax
import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.cases import Case, Solver


def _exp(value: Any) -> Any:
    return jnp.exp(jnp.minimum(value, 100.0))  # A trial stage can overflow.


@functools.cache
def _compiled(case: Case, tangents: int) -> Any:
    term: Any = diffrax.ODETerm(lambda t, y, p: jnp.stack(case.field(y, p, _exp)))

    def one(p: Any, horizon: Any, tolerance: Any) -> Any:
        relative = 0.0 if case.is_logarithmic else tolerance
        path: Any = diffrax.diffeqsolve(
            term,
            diffrax.Dopri5(),
            0.0,
            horizon,
            0.01,
            jnp.array(case.initial(tangents)),
            p,
            stepsize_controller=diffrax.PIDController(rtol=relative, atol=tolerance),
            adjoint=diffrax.ForwardMode(),
            max_steps=10**6,
            throw=True,
        )
        return path.ys[-1, :6]

    return jax.jit(jax.vmap(one, (0, None, None)))


def solver(case: Case, tangents: int, tolerance: float) -> Solver:
    solve = _compiled(case, tangents)
    return lambda cells, horizon: case.outcome(np.asarray(solve(cells, float(horizon), tolerance)))
