"""The judge turns an orbit into a label. docs/labels.md states its rules in words.

Each file in `evidence`, `rules`, `leaps` and `schedules` declares its own state, and is the only
one to write it. None of them knows `Run`: the files at this level call them in turn.
"""
