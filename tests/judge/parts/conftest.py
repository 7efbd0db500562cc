"""The judge's parts, each alone and as plain Python. `by_hand` makes what they are given."""

import numpy as np
import pytest
from numba.core import event


@pytest.fixture(autouse=True)
def uncompiled():
    with np.errstate(all="ignore"), event.install_recorder("numba:compile") as passes:
        yield
    assert not passes.buffer, "these tests must not compile anything"
