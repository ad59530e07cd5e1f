"""Equations: each system's rates, and the solvers that follow them."""
