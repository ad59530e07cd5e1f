"""Reading networks and tables. Nothing here knows dynamics."""
