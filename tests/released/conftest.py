import shutil
from pathlib import Path

import pytest


@pytest.fixture
def released(tmp_path):
    """A copy of the files that release 0.1.0 wrote. Never regenerate them."""
    return shutil.copytree(Path(__file__).parents[1] / "data" / "format-1", tmp_path / "released")
