"""Pictures of plant–animal networks.

Each is laid out in printer's points, from the size of its labels, and the page is cut to fit.
"""
