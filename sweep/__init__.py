"""Long-run outcomes of ordinary differential equations over ranges of parameters."""
