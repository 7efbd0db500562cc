import subprocess
import sys


def test_the_layout_does_not_depend_on_how_numpy_spells_its_alias():
    """From NumPy 2.5, which needs a later Python than our oldest, `NDArray` has one argument."""
    code = """
import typing, numpy.typing
class NDArray(typing.Generic[typing.TypeVar("Number")]): ...
numpy.typing.NDArray = NDArray
from sweep.kernels.results import empty_results
results = empty_results(cells=2, starts=1, variables=3, exponents=1)
print(results.loops.dtype, results.survives.dtype)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "int16 bool\n"
