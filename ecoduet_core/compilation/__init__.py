"""Turning plain Python functions into cached machine code, for all the packages above."""
