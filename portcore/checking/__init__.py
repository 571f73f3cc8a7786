"""Calibration of the statistics, and the one path from data to results."""
