"""The conditional mean: ARMA terms, differences and seasons, regressors, and volatility in the mean."""
