import os
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

import sweep

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if item.get_closest_marker("posix") and os.name != "posix":
        pytest.skip("needs a POSIX system")


@pytest.fixture
def cli(tmp_path):
    """Runs the real command in a scratch folder."""

    def run(*arguments, ok=True, **environment):
        done = subprocess.run(
            [sys.executable, "-m", "sweep", *map(str, arguments)],
            cwd=tmp_path,
            env=os.environ | environment,
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert (done.returncode == 0) == ok, done.stderr
        return done.stdout + done.stderr

    return run


@pytest.fixture(scope="session")
def words():
    """Labels as words, in a flat list."""

    def in_words(labels):
        meanings = dict(zip(labels.flag_values, labels.flag_meanings.split(), strict=True))
        return [meanings[code] for code in labels.values.ravel()]

    return in_words


@pytest.fixture(scope="session")
def predator_prey():
    """The predator invades above K = m/(1.25 - m), and they cycle above twice that plus 1."""
    return sweep.Model(
        {"N": "r*N*(1 - N/K) - a*N*P/(1 + N)", "P": "e*a*N*P/(1 + N) - m*P"},
        {"r": 0.8, "K": 15, "a": 2.5, "e": 0.5, "m": 0.4},
        [1, 1],
    )


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
