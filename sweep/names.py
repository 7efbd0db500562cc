"""Names that results use for themselves, and that an axis or a column therefore cannot have."""

RESERVED = frozenset(
    "start species exponent point outcome attractors attractor dynamics status survives "  # noqa: SIM905
    "growth_rate mean minimum maximum log10_min log10_max lyapunov lyapunov_error kaplan_yorke "
    "period loops time steps initial filled".split()
)
