"""The state space of a model, read from its equations, and the coordinates that suit it."""
