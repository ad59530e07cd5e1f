"""A resource, its consumer, and a predator of both: rates from mass, and what follows."""
