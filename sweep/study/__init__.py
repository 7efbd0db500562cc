"""Studies: which cells to compute, from which starts, with which settings."""
