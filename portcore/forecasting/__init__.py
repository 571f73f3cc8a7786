"""Forecasts in the user's units, risk, and backtests."""
