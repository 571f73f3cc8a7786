"""The compiled mean recursion and its derivatives, conditional on the first values and on zero presample errors."""

from typing import NamedTuple

from portcore.kernels import Array
from portcore.kernels.algebra import add_scaled, copy, fill
from portcore.kernels.compiler import inner, kernel
from portcore.kernels.filters import add_lagged, recursive_filter


class MeanTerms(NamedTuple):
    """Where each block of θ starts. The first, at 0, is for the rows of `direct`."""

    outer: int
    ar: int
    seasonal_ar: int
    ma: int
    seasonal_ma: int
    premium: int
    size: int
    period: int
    direct: Array  # regressor × residual: these stand in the equation
    regressors: Array  # regressor × value: these are taken from y first
    lag_weights: Array  # AR term × lag
    net: Array  # y less its regressors
    spare: Array  # shorter than y by the seasonal AR's reach


@inner
def is_stable(coefficients: Array, sign: float, spare: Array) -> bool:
    """Whether 1 + sign · Σ c[j] L^(j+1) has all roots outside the unit circle (the step-down test)."""
    for j in range(coefficients.size):
        spare[j] = sign * coefficients[j]
    for order in range(coefficients.size, 0, -1):
        last = spare[order - 1]
        if not abs(last) < 1.0:
            return False
        for i in range(order // 2):
            a, b = spare[i], spare[order - 2 - i]
            spare[i] = (a - last * b) / (1.0 - last * last)
            spare[order - 2 - i] = (b - last * a) / (1.0 - last * last)
    return True


@inner
def is_invertible(terms: MeanTerms, theta: Array) -> bool:
    plain, seasonal = theta[terms.ma : terms.seasonal_ma], theta[terms.seasonal_ma : terms.premium]
    return is_stable(plain, 1.0, terms.spare) and is_stable(seasonal, 1.0, terms.spare)


@inner
def _apply_ar(terms: MeanTerms, theta: Array, x: Array, out: Array) -> None:
    """φ(L) x, for as many last values as `out` holds."""
    skip, weights = x.size - out.size, terms.lag_weights
    copy(out, x[skip:])
    for lag in range(weights.shape[1]):
        coefficient = 0.0
        for i in range(weights.shape[0]):
            coefficient += theta[terms.ar + i] * weights[i, lag]
        add_scaled(out, x[skip - 1 - lag :], -coefficient)


@inner
def _apply_seasonal_ar(terms: MeanTerms, theta: Array, x: Array) -> None:
    """Φ(Lˢ) x, into `spare`."""
    skip = x.size - terms.spare.size
    copy(terms.spare, x[skip:])
    for j in range(terms.ma - terms.seasonal_ar):
        add_scaled(terms.spare, x[skip - (j + 1) * terms.period :], -theta[terms.seasonal_ar + j])


@inner
def undo_ma(terms: MeanTerms, theta: Array, x: Array) -> None:
    recursive_filter(x, theta[terms.ma : terms.seasonal_ma], -1.0, 0.0, 1)
    recursive_filter(x, theta[terms.seasonal_ma : terms.premium], -1.0, 0.0, terms.period)


@inner
def remove_regressors(terms: MeanTerms, theta: Array, y: Array) -> None:
    copy(terms.net, y)
    for i in range(terms.ar - terms.outer):
        add_scaled(terms.net, terms.regressors[i], -theta[terms.outer + i])


@inner
def residuals(terms: MeanTerms, theta: Array, y: Array, e: Array) -> None:
    remove_regressors(terms, theta, y)
    _apply_seasonal_ar(terms, theta, terms.net)
    _apply_ar(terms, theta, terms.spare, e)
    for i in range(terms.outer):
        add_scaled(e, terms.direct[i], -theta[i])
    undo_ma(terms, theta, e)


@inner
def derivatives(terms: MeanTerms, theta: Array, e: Array, rows: Array) -> None:
    """∂μ/∂θ for all but the premium, after `residuals`."""
    for i in range(terms.premium):
        row = rows[i]
        fill(row, 0.0)
        if i >= terms.seasonal_ma:
            add_lagged(row, e, (i - terms.seasonal_ma + 1) * terms.period, 1.0, 0.0)
            recursive_filter(row, theta[terms.seasonal_ma : terms.premium], -1.0, 0.0, terms.period)
            continue
        if i >= terms.ma:
            add_lagged(row, e, i - terms.ma + 1, 1.0, 0.0)
            recursive_filter(row, theta[terms.ma : terms.seasonal_ma], -1.0, 0.0, 1)
            continue
        if i >= terms.seasonal_ar:
            _apply_ar(terms, theta, terms.net[: terms.net.size - (i - terms.seasonal_ar + 1) * terms.period], row)
        elif i >= terms.ar:
            _apply_seasonal_ar(terms, theta, terms.net)
            x = terms.spare
            for lag in range(terms.lag_weights.shape[1]):
                if terms.lag_weights[i - terms.ar, lag]:
                    add_scaled(row, x[x.size - row.size - 1 - lag :], terms.lag_weights[i - terms.ar, lag])
        elif i >= terms.outer:
            _apply_seasonal_ar(terms, theta, terms.regressors[i - terms.outer])
            _apply_ar(terms, theta, terms.spare, row)
        else:
            copy(row, terms.direct[i])
        undo_ma(terms, theta, row)


@kernel
def run_forward(ar: Array, ma: Array, level: float, pushes: Array, e: Array, y: Array) -> None:
    """For each path, y = Σ ar·y + push + e + Σ ma·e, from a past at `level`. `y` comes in holding any premium."""
    for path in range(e.shape[0]):
        row = y[path]
        add_scaled(row, pushes, 1.0)
        add_scaled(row, e[path], 1.0)
        for j in range(ma.size):
            if ma[j]:
                add_lagged(row, e[path], j + 1, ma[j], 0.0)
        recursive_filter(row, ar, 1.0, level, 1)
