"""The upper bound on the mean's error has the confidence that it claims."""

import numpy as np
import pytest
from scipy import optimize, stats

import portcore

DEGREES = 12  # seven usual regressors, and five for the best step
CAPTURED = 0.85  # the share of a real fault that those are taken to catch


def test_the_bound_is_the_upper_95_percent_limit_of_a_noncentral_chi_squared():
    """Where the residuals show no more than chance, the bound is a known multiple of the estimate."""
    noncentrality = optimize.brentq(lambda value: stats.ncx2.cdf(DEGREES, DEGREES, value) - 0.05, 0, 100)
    ratios = []
    for seed in range(8):
        y = np.random.default_rng(seed).standard_normal(500)
        verdict = portcore.check(y, "constant", method="asymptotic").verdicts.iloc[0]
        ratios.append(verdict["mean_error_bound"] / verdict["mean_error"])
    assert max(ratios) == pytest.approx(np.sqrt(noncentrality / CAPTURED + 1))
