"""The figures and the live view of dormancy."""
