"""Whether a series must be differenced, or a system has a common trend, by statsmodels' tests."""

import re
import warnings

import numpy as np

from portcore.kernels import Array

_PERSISTENT, _STRONG_SEASON, _LEVEL = 0.5, 0.64, 0.05
_KPSS_LIMIT = 0.463  # at the 5% level


def autocorrelation(x: Array, lag: int) -> float:
    x = x - x.mean()
    return float(x[lag:] @ x[:-lag] / max(x @ x, 1e-300))


def has_unit_root(x: Array) -> bool:
    """Dickey and Fuller's test fails to reject one, or KPSS clearly rejects a very persistent series' stationarity."""
    # Returns are settled at once, which also spares them the time that statsmodels takes to load.
    if not autocorrelation(x, 1) > _PERSISTENT:
        return False
    dickey_fuller, kpss = unit_root_p_values(x)
    return dickey_fuller > _LEVEL or (autocorrelation(x, 1) > 0.95 and kpss <= 0.01)


def unit_root_p_values(x: Array) -> tuple[float, float]:
    """Of the augmented Dickey–Fuller test, and of KPSS, whose table runs only from 0.01 to 0.1."""
    from statsmodels.tsa.stattools import adfuller, kpss

    # statsmodels lays its remarks, such as a p-value beyond its table, at its caller's door. This filter is for that
    # alone, and stays: `catch_warnings` is not safe on threads, where it can leave every warning ignored.
    warnings.filterwarnings("ignore", module=re.escape(__name__))
    with np.errstate(all="ignore"):
        # Choosing the order costs a regression for each, which is slow on a long series.
        order = {"maxlag": 12, "autolag": None} if len(x) > 20_000 else {}
        return float(adfuller(x, **order)[1]), float(kpss(x)[1])


def has_strong_season(x: Array, period: int) -> bool:
    """Wang, Smith and Hyndman's strength of the seasonal part, with the limit that R's forecast package uses."""
    if not 1 < period <= len(x) / 2:
        return False
    # In few cycles any noise decomposes into a strong season, so the changes must repeat clearly too.
    changes = np.diff(x)
    pairs = len(changes) - period
    repeats = autocorrelation(changes, period) * len(changes) / max(pairs, 1) >= max(0.2, 1.5 / np.sqrt(max(pairs, 1)))
    # From one value to the next a long, smooth season changes too little to show beside the noise.
    swings = period > 24 and autocorrelation(x, period) - autocorrelation(x, period // 2) > 0.5
    if not (repeats or swings):
        return False
    from statsmodels.tsa.seasonal import STL

    parts = STL(x, period, seasonal=13, trend_jump=1 + period // 20, low_pass_jump=1 + period // 20).fit()
    return bool(1 - parts.resid.var() / (parts.resid + parts.seasonal).var() > _STRONG_SEASON)


def plain_differences(x: Array, most: int) -> int:
    """How many it takes until the KPSS test accepts stationarity, as in Hyndman and Khandakar (2008)."""
    count = 0
    while count < most and _kpss(x) > _KPSS_LIMIT:
        x, count = np.diff(x), count + 1
    return count


def _kpss(x: Array) -> float:
    """The statistic around a level, with the short window of R's `ndiffs`. It spares importing statsmodels."""
    e, reach = x - x.mean(), int(3 * np.sqrt(len(x)) / 13)
    variance = e @ e + 2 * sum((1 - lag / (reach + 1)) * (e[lag:] @ e[:-lag]) for lag in range(1, reach + 1))
    return float(np.sum(np.cumsum(e) ** 2) / len(x) / max(variance, 1e-300))


def cointegrating_rank(values: Array) -> int | None:
    """By Johansen's trace test; None unless every series has a unit root."""
    if not all(map(has_unit_root, values.T)):
        return None
    from statsmodels.tsa.vector_ar.vecm import select_coint_rank

    return int(select_coint_rank(values, 0, 1, signif=_LEVEL).rank)
