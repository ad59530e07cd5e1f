"""Turning plain Python functions into cached machine code, for equations and individuals alike."""
