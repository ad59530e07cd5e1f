"""Following equations through time. Nothing here knows a system."""
