"""Intraguild predation, with every rate set by body mass."""
