"""Active organisms and resting eggs, as individuals."""
