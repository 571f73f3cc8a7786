"""Bytes → a table of dated numbers: cells, then their kinds, the layout, dates, numbers and tickers."""
