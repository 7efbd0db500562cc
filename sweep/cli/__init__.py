"""The command line. Commands import the library when they run, so that --help answers at once."""

from sweep.cli.main import main

__all__ = ["main"]
