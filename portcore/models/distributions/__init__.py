"""Distributions, one to a file, each with mean 0 and variance 1."""
