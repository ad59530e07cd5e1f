"""Measures of plant–animal networks, and the ways of shuffling and dismantling them."""
