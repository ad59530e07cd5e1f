"""Pictures of results. Nothing here computes ecology."""
