"""Sections that show results."""
