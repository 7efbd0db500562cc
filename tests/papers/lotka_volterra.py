"""An oracle for the closed forms of Lotka-Volterra webs."""

import numpy as np


def feasible_equilibria(growth, interactions, faces):
    """Each feasible equilibrium on these faces, and its eigenvalues, by linear algebra alone."""
    found = {}
    for species in faces:
        present = ["xyz".index(letter) for letter in species]
        state = np.zeros(3)
        state[present] = np.linalg.solve(interactions[np.ix_(present, present)], -growth[present])
        if (state[present] > 0).all():
            jacobian = np.diag(growth + interactions @ state) + state[:, None] * interactions
            found[species] = state, np.linalg.eigvals(jacobian)
    return found
