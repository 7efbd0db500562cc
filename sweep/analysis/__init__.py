"""Closer looks at a model: equilibria, bifurcations, orbits."""
