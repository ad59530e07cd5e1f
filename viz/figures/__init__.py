"""Figures that suit every system, a file for each kind."""
