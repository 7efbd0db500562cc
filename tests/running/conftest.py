from pathlib import Path

import pytest

import sweep
from sweep.running.api import study_from
from sweep.running.execute import make_execution, one_shard


@pytest.fixture(scope="session")
def logistic():
    """It dies out where r < 0, and costs next to nothing."""
    return sweep.Model({"x": "x*(r - x/K)"}, {"r": 1, "K": 1}, [0.5])


@pytest.fixture(scope="session")
def run_shard():
    """Computes blocks, by default all, and does not merge them."""

    def run(model, output, shard=0, shards=1, block_size=None, **study):
        execution = make_execution(1, None, False, block_size)
        one_shard(study_from(model, **study), output, False, execution, shard, shards)
        return Path(output)

    return run
