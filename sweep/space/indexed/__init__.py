"""The state space of a model that is computed with loops, family by family."""
