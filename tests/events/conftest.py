import numpy as np
import pytest
from scipy.integrate import solve_ivp


@pytest.fixture(scope="session")
def with_resets():
    """SciPy's orbit at `times`, where `reset` acts whenever `guard` rises through 0."""

    def orbit(rates, guard, reset, start, times):
        def event(t, y):
            return guard(t, y)

        event.terminal, event.direction = True, 1
        time, state, samples = times[0], np.array(start, float), []
        while len(samples) < len(times):
            left = times[len(samples) :]
            part = solve_ivp(
                rates,
                (time, times[-1]),
                state,
                "DOP853",
                left,
                events=event,
                rtol=1e-12,
                atol=1e-13,
            )
            samples += list(np.transpose(part.y)) if len(part.t) else []
            if part.status == 1:
                time, state = part.t_events[0][0], np.array(reset(part.y_events[0][0]), float)
        return np.array(samples)

    return orbit
