"""Where series come from: files, tickers and bundled samples, and the step from prices to returns."""
