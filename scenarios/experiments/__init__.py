"""Runs, comparisons and analyses, their results, and storing those."""
