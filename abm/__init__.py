"""Individuals: each system's behaviours, and the engine that plays them."""
