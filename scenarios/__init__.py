"""What to play, and playing it."""
