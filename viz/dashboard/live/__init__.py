"""A run that is watched as it goes, and can be intervened in. It knows nothing of any page."""
