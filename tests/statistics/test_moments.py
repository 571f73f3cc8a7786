"""The compiled sums against plain numpy, at the sizes where they change their way of working."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from portcore.statistics.linalg import quadratic_terms
from portcore.statistics.papers.moments import Factors, sums_and_products


def plain_moments(factors, fit, lag):
    rows = []
    for current, past, basis, loadings in factors:
        lagged = np.pad(past[fit], ((0, 0), (lag, 0)))[:, :-lag] - loadings[fit, lag - 1] @ basis[fit]
        rows += [today * earlier for today in current[fit] for earlier in lagged]
    return np.array(rows)


@pytest.mark.parametrize("n", [75, 2100])
@pytest.mark.parametrize(
    ("series", "pairs", "lags", "joint_lags"), [(1, 2, 7, 7), (2, 1, 6, 3), (3, 2, 7, 7), (3, 2, 7, 2)]
)
def test_sums_and_products(n, series, pairs, lags, joint_lags):
    draw = np.random.default_rng(n).standard_normal
    factors = [
        Factors(draw((2, series, n)), draw((2, series, n)), draw((2, 3, n)), draw((2, lags, series, 3)))
        for _ in range(pairs)
    ]
    sums, joint, single = sums_and_products(factors, joint_lags)
    for fit in range(2):
        u = np.array([plain_moments(factors, fit, lag) for lag in range(1, lags + 1)])
        together = u[:joint_lags].reshape(-1, n)
        np.testing.assert_allclose(sums[fit], u.sum(axis=2), atol=1e-9)
        np.testing.assert_allclose(np.tril(joint[fit]), np.tril(together @ together.T), atol=1e-8)
        np.testing.assert_allclose(np.tril(single[fit]), np.tril(u @ u.mT), atol=1e-8)


@given(st.integers(1, 23), st.integers(1, 11), st.booleans())
def test_quadratic_terms_sum_to_each_leading_form(size, count, repeats_a_row):
    rows = np.random.default_rng(size).standard_normal((count, size, 60))
    if repeats_a_row:
        rows[0, size // 2] = rows[0, 0]
    matrices, vectors = rows @ rows.mT, rows.sum(axis=2)
    expected = [
        [x[:j] @ np.linalg.pinv(matrix[:j, :j], 1e-10) @ x[:j] for j in range(1, size + 1)]
        for matrix, x in zip(matrices, vectors, strict=True)
    ]
    np.testing.assert_allclose(quadratic_terms(np.tril(matrices), vectors).cumsum(axis=1), expected, rtol=1e-8)
