"""Tests without a lag: of the distribution, stability, sign bias and thresholds."""
