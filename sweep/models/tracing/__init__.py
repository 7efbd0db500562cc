"""From a Python function to equations, by calling it on symbols."""
