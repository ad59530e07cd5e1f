"""The claims that a review of optimal foraging gathers, and its own conjecture."""
