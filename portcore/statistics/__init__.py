"""Residual correlations, the test statistics, and the catalogue that lists them."""
