"""What a model gets from its declarations alone: keys, a community and a description."""
