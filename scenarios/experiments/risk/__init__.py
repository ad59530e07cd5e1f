"""How much stress a community bears, who is at risk, and how large it must be; for any system."""
