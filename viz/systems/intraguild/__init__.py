"""The figures and the live view of intraguild predation."""
