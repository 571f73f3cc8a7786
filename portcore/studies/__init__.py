"""Many fits at once: simulation designs, the Monte Carlo lab, the stock screen and the case studies."""
