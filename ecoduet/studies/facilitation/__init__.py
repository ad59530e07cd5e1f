"""Herce (2019): what facilitation does to the stable states of random biotas."""
