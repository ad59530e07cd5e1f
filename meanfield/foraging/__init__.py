"""Consumers that choose their diet: their rules, and their equations."""
