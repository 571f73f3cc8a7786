"""Tests without a lag: of the error law, stability, sign bias and thresholds."""
