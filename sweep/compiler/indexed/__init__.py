"""Machine code with loops, for the models whose equations are templates."""
