"""What differs between systems. `scripts/test-platforms` runs these on aarch64 and Windows too."""

import pytest

import sweep


@pytest.fixture(scope="session")
def small_map(predator_prey):
    """Runs six cells, with any further arguments."""

    def run(output=None, **arguments):
        axes = {"K": [0.2, 1.0, 6.0], "m": [0.4, 0.5]}
        return sweep.run(predator_prey, axes=axes, output=output, block_size=3, **arguments)

    return run


@pytest.fixture
def lazy_results(monkeypatch):
    """Small results stay in their files, as large ones do."""
    monkeypatch.setattr("sweep.dataset.netcdf.LAZY_BYTES", 100)
