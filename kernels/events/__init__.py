"""Pulses and resets, round any stepper. Models without them never come here."""
