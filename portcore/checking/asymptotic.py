"""p-values from each test's limiting distribution."""

from functools import lru_cache

import numpy as np
from scipy.special import gammaincc

from portcore.kernels import Array
from portcore.statistics.batch import ResidualBatch
from portcore.statistics.catalogue import lookup

NO_DEGREES = "No degrees of freedom are left at this lag: raise it, or use the bootstrap."


def shape_and_scale(test: str, batch: ResidualBatch) -> tuple[Array, Array]:
    return _law(test, batch.lags, batch.n_series, batch.residuals.dynamic_terms)


@lru_cache(maxsize=1024)
def _law(test: str, lags: int, n_series: int, fitted: int) -> tuple[Array, Array]:
    return lookup(test).law.shape_and_scale(np.arange(1, lags + 1), n_series, fitted)


def p_values(test: str, batch: ResidualBatch, statistic: Array) -> Array:
    shape, scale = shape_and_scale(test, batch)
    return gammaincc(shape, np.maximum(statistic, 0.0) / scale)
