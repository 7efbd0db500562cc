"""The rules that turn an orbit into a label. docs/labels.md states them in words."""
