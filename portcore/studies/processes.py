"""Recursions that turn shocks (time × path) into series, all paths at once."""

from collections.abc import Callable, Sequence

import numpy as np

from portcore.kernels import Array


def arma(e: Array, ar: Sequence[float] = (), ma: Sequence[float] = ()) -> Array:
    # Imported late: it would add over a second to the first page.
    from scipy.signal import lfilter

    return lfilter([1.0, *ma], [1.0, *(-c for c in ar)], e, axis=0)


def garch(z: Array, omega: float, alpha: Sequence[float], beta: float = 0.0, gamma: float = 0.0) -> Array:
    """Errors with variance ω + Σ α e² + β h, plus γ e² after a fall."""
    order = len(alpha)
    e, h = np.zeros((order + len(z), *z.shape[1:])), np.full(z.shape[1:], omega)
    for t in range(order, len(e)):
        h = omega + beta * h + sum(a * e[t - lag] ** 2 for lag, a in enumerate(alpha, 1))
        if gamma:
            h += gamma * np.minimum(e[t - 1], 0) ** 2
        e[t] = np.sqrt(h) * z[t - order]
    return e[order:]


def nonlinear(e: Array, mean: Callable[[Array, Array, int], Array]) -> Array:
    """y[t] = mean(y, e, t) + e[t], where the mean may look two periods back."""
    y = np.zeros_like(e)
    for t in range(2, len(e)):
        y[t] = mean(y, e, t) + e[t]
    return y


def threshold_ar(e: Array, lower: float, upper: float, threshold: float) -> Array:
    return nonlinear(e, lambda y, _, t: np.where(y[t - 1] <= threshold, lower, upper) * y[t - 1])


def mirrored_var(e: Array, *lags: Array) -> Array:
    """A threshold VAR (time × path × series) whose coefficients change sign with the first series."""

    def mean(y: Array, _: Array, t: int) -> Array:
        lower = sum(y[t - lag] @ matrix.T for lag, matrix in enumerate(lags, 1))
        return np.where(y[t - 1, :, :1] < 0, 1, -1) * lower

    return nonlinear(e, mean)
