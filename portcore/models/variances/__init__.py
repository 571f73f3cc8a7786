"""Variance laws, one to a file."""
