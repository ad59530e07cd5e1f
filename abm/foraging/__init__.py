"""Foragers that search, choose and handle their prey, as individuals."""
