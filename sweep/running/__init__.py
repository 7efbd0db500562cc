"""Running a study: blocks of cells, who computes them, and where they are kept."""
