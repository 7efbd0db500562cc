"""The result: its variables, its files, and what is read from it."""
