"""Adaptive steppers: each advances a bank of lanes until one needs attention."""
