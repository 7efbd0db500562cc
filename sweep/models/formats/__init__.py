"""The formats of model files: a module for each, and their registry."""
