"""Consumers that choose their diet (Valdovinos, Urbani and Ramos-Jiliberto 2010)."""
