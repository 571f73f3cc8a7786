"""A fit to one series: its likelihood, its results, and its projection beyond the data."""
