"""The words of a scenario: keys, per-species values, perturbations and files."""
