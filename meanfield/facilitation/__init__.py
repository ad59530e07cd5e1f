"""Annual plants that compete and shelter each other: their map, and its attractors."""
