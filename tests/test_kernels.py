import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from portcore.kernels import algebra
from portcore.statistics.linalg import lagged_means


def run(code, folder=None, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    assert not done.returncode, done.stderr
    return done.stdout


def test_freshly_compiled_code_and_cached_code_agree_to_the_last_bit(tmp_path):
    code = (
        "import portcore; y = portcore.load('dem-gbp')[:300];"
        "print(portcore.check(y, 'GARCH(1,1)', replicates=19).table['statistic'].tolist())"
    )
    fresh = run(code, NUMBA_CACHE_DIR=str(tmp_path))
    assert list(tmp_path.rglob("*.nbc"))
    assert run(code, NUMBA_CACHE_DIR=str(tmp_path)) == fresh


@given(st.integers(1, 70), st.integers(1, 30), st.integers(0, 10**6))
def test_lagged_means_at_every_length(n, lags, seed):
    x, y = np.random.default_rng(seed).standard_normal((2, n))
    expected = [x[k:] @ y[: max(n - k, 0)] / n for k in range(1, lags + 1)]
    np.testing.assert_allclose(lagged_means(x[None, None], y[None, None], lags)[0, :, 0, 0], expected, atol=1e-12)


@given(st.integers(1, 150), st.sampled_from([1.0, 1e30]))
def test_sums_in_lanes_equal_numpys(n, scale):
    x, y = scale * np.random.default_rng(n).uniform(0.5, 2, (2, n))
    assert summed(x, y) == pytest.approx((x.sum(), x @ y, np.log(x).sum()), rel=1e-12, abs=1e-12)


@numba.njit
def summed(x, y):
    return algebra.total(x), algebra.dot(x, y), algebra.sum_of_logs(x)
