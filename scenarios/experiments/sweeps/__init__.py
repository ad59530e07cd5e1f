"""Many runs over a design, streamed to a folder from which they can be resumed."""
