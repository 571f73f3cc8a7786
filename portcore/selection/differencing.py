"""Whether a series must be differenced, or a system has a common trend, by statsmodels' tests."""

import re
import warnings

import numpy as np

from portcore.kernels import Array

_PERSISTENT, _STRONG_SEASON, _LEVEL = 0.5, 0.64, 0.05


def _autocorrelation(x: Array, lag: int) -> float:
    x = x - x.mean()
    return float(x[lag:] @ x[:-lag] / max(x @ x, 1e-300))


def has_unit_root(x: Array) -> bool:
    """Dickey and Fuller's test fails to reject one, or KPSS clearly rejects a very persistent series' stationarity."""
    # Returns are settled at once, which also spares them the time that statsmodels takes to load.
    if not _autocorrelation(x, 1) > _PERSISTENT:
        return False
    from statsmodels.tsa.stattools import adfuller, kpss

    # statsmodels lays its remarks, such as a p-value beyond its table, at its caller's door. This filter is for that
    # alone, and stays: `catch_warnings` is not safe on threads, where it can leave every warning ignored.
    warnings.filterwarnings("ignore", module=re.escape(__name__))
    with np.errstate(all="ignore"):
        return bool(adfuller(x)[1] > _LEVEL or (_autocorrelation(x, 1) > 0.95 and kpss(x)[1] <= 0.01))


def has_strong_season(x: Array, period: int) -> bool:
    """Wang, Smith and Hyndman's strength of the seasonal part, with the limit that R's forecast package uses."""
    if not 1 < period <= len(x) / 4 or _autocorrelation(np.diff(x), period) < 0.2:
        return False
    from statsmodels.tsa.seasonal import STL

    parts = STL(x, period, seasonal=13).fit()
    return bool(1 - parts.resid.var() / (parts.resid + parts.seasonal).var() > _STRONG_SEASON)


def differences(x: Array, period: int) -> tuple[int, int]:
    """How many plain and how many seasonal ones."""
    seasonal, plain = int(has_strong_season(x, period)), 0
    x = x[period:] - x[:-period] if seasonal else x
    while plain + seasonal < 2 and has_unit_root(x):
        x, plain = np.diff(x), plain + 1
    return plain, seasonal


def cointegrating_rank(values: Array) -> int | None:
    """By Johansen's trace test; None unless every series has a unit root."""
    if not all(map(has_unit_root, values.T)):
        return None
    from statsmodels.tsa.vector_ar.vecm import select_coint_rank

    return int(select_coint_rank(values, 0, 1, signif=_LEVEL).rank)
