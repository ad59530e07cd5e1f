"""Figures of what the `network` commands and their reproduction find."""
