"""Numba kernels: arrays in, arrays out. Internal to foodweb-sweep.

Their source is the folder `kernels` at the top of the repository. That name belongs to another
package on PyPI, so a wheel puts the files here, and a checkout is pointed at them.

Type checkers cannot follow that, so each module that the rest of the project uses has a stub here.
"""

from pathlib import Path

if not Path(__file__).with_name("limits.py").exists():
    __path__ = [str(Path(__file__).parents[2] / "kernels")]
