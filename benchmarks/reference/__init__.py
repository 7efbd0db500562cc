"""Answers to score against, computed without this package."""
