"""Least-squares systems: VAR, VECM and their two-regime threshold forms."""
