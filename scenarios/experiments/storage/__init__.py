"""Writing reports to disk, and reading them back."""
