"""The `network` commands: what a network's structure alone can tell."""
