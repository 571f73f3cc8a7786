"""ARMA means with constant, GARCH or GJR variance and normal or t errors."""
