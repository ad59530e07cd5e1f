"""Facilitation among annual plants (Herce 2019)."""
