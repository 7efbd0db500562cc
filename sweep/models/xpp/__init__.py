"""XPPAUT's .ode files, read as XPPAUT reads them or refused. See docs/xppaut.md."""

from sweep.models.xpp.reader import OdeFile, read_ode

__all__ = ["OdeFile", "read_ode"]
