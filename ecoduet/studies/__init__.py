"""`reproduce`: each study's published results, beside those obtained here."""
