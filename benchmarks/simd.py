"""What the SIMD intrinsics save: `python -m benchmarks.simd`.

Two building blocks of every replicate are timed against the best way to write them without the intrinsics.
"""

import time
import timeit
from collections.abc import Callable

import numba
import numpy as np
import pandas as pd

from benchmarks.recording import machine, record
from portcore.checking.workers import small_matrices
from portcore.kernels import Array
from portcore.statistics.linalg import lagged_sums, quadratic_terms

REPLICATES = 80
LENGTH = 1000
LAGS = 20


@numba.njit
def _plain_lagged_sums(current: Array, past: Array, lags: int) -> Array:
    """Sum in one fixed order, as the intrinsics do. With fastmath, fresh and cached code differ in the last digits."""
    sums = np.zeros((current.shape[0], lags, current.shape[1], past.shape[1]))
    for fit in range(current.shape[0]):
        for i in range(current.shape[1]):
            for j in range(past.shape[1]):
                for lag in range(1, lags + 1):
                    total = 0.0
                    for t in range(lag, current.shape[2]):
                        total += current[fit, i, t] * past[fit, j, t - lag]
                    sums[fit, lag - 1, i, j] = total
    return sums


def _numpy_quadratic_terms(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.linalg.solve(np.linalg.cholesky(matrices), vectors[..., None])[..., 0] ** 2)


def _row(name: str, ours: Callable[[], Array], plain: Callable[[], Array]) -> tuple[str, str]:
    np.testing.assert_allclose(ours(), plain(), rtol=1e-6, atol=1e-9)
    with_simd, without = (min(timeit.repeat(each, timer=time.process_time, number=20)) for each in (ours, plain))
    return name, f"{without / with_simd:.1f}×"


def main() -> None:
    rng = np.random.default_rng(0)
    series = rng.standard_normal((REPLICATES, 2, LENGTH))
    moments = rng.standard_normal((REPLICATES, 2 * LAGS, LENGTH))
    covariances = moments @ moments.mT / LENGTH
    means = moments.mean(axis=2)
    with small_matrices():
        rows = [
            _row(
                "Lagged sums of products, as a plain compiled loop",
                lambda: lagged_sums(series, series, LAGS),
                lambda: _plain_lagged_sums(series, series, LAGS),
            ),
            _row(
                "Quadratic forms at every lag, with NumPy's Cholesky",
                lambda: quadratic_terms(covariances, means),
                lambda: _numpy_quadratic_terms(covariances, means),
            ),
        ]
    record("benchmarks.md", "simd", pd.DataFrame(rows, columns=["Without SIMD", "Takes"]), f"On {machine()}.")


if __name__ == "__main__":
    main()
