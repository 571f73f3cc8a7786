"""Volatility models, one to a file."""
