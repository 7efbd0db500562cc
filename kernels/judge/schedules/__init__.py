"""When to look, when to try again, and when to stop. All count a run's own steps."""
