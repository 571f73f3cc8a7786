"""The exact likelihood of a stationary ARMA with a constant variance, as R's `arima` and statsmodels have it.

e are the one-step prediction errors and h their variances, from Chandrasekhar's recursions (Mélard 1984). Those need
only the first autocovariances, and work in proportion to the order. Derivatives are central differences.

Regressors in the variance scale h and leave the predictions as they are, which is exact once the recursions settle.
"""

from collections.abc import Callable

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import add_scaled, copy, dot, fill
from portcore.kernels.compiler import inner
from portcore.kernels.elementary import exp
from portcore.models.estimation import arma
from portcore.models.estimation.arma import MeanTerms
from portcore.models.estimation.problem import Problem, log_variance_factor, problem_routine

_STEP = 1e-5
# Rows of `extra`.
_AR, _MA, _LOWER, _REFLECTIONS, _AR_COVARIANCES, _STATE, _GAIN, _CHANGE, _E, _H, _FACTOR = range(11)
ROWS = _FACTOR + 1

Predictor = Callable[[Problem, Array, Array, Array], bool]  # (problem, θ, e, h) fills e and h


def extra_shape(order: int, nobs: int) -> tuple[int, int]:
    """For AR and MA orders that sum to `order` once their seasonal factors are multiplied in."""
    return ROWS, nobs + 2 * order + 8


@inner
def _multiply(plain: Array, seasonal: Array, period: int, sign: float, out: Array) -> None:
    """c from lag 0, for 1 + sign·Σ c L^k = (1 + sign·Σ plain L^i)(1 + sign·Σ seasonal L^js)."""
    fill(out, 0.0)
    for j in range(seasonal.size + 1):
        for i in range(plain.size + 1):
            out[i + j * period] += sign * (sign * plain[i - 1] if i else 1.0) * (sign * seasonal[j - 1] if j else 1.0)


@inner
def autocovariances(ar: Array, ma: Array, extra: Array, out: Array) -> bool:
    """From lag 0, for unit errors: the pure AR's by Levinson's recursion run both ways, then smoothed by the MA's."""
    p, q = ar.size, ma.size - 1
    lower, reflections, pure = extra[_LOWER], extra[_REFLECTIONS], extra[_AR_COVARIANCES]
    copy(lower[:p], ar)
    pure[0] = 1.0
    for order in range(p, 0, -1):
        last = reflections[order - 1] = lower[order - 1]
        if not abs(last) < 1.0:
            return False
        pure[0] /= 1.0 - last * last
        for i in range(order // 2):
            a, b = lower[i], lower[order - 2 - i]
            lower[i], lower[order - 2 - i] = (a + last * b) / (1.0 - last * last), (b + last * a) / (1.0 - last * last)
    for k in range(1, out.size + q):
        if k <= p:
            last = lower[k - 1] = reflections[k - 1]
            for i in range(k // 2):
                a, b = lower[i], lower[k - 2 - i]
                lower[i], lower[k - 2 - i] = a - last * b, b - last * a
        pure[k] = 0.0
        for i in range(min(k, p)):
            pure[k] += lower[i] * pure[k - 1 - i]
    fill(out, 0.0)
    for j in range(q + 1):
        weight = dot(ma[j:], ma)
        for k in range(out.size if weight else 0):
            out[k] += weight * (pure[k + j] + pure[abs(k - j)] if j else pure[k])
    return True


@inner
def _advanced(x: Array, ar: Array) -> float:
    """What follows the last of x, by the AR part."""
    result = 0.0
    for j in range(ar.size):
        result += ar[j] * x[x.size - 1 - j]
    return result


@inner
def polynomials(terms: MeanTerms, theta: Array, extra: Array) -> tuple[Array, Array]:
    """The AR coefficients from lag 1 and the MA's from lag 0, with the seasonal factors multiplied in."""
    plain = extra[_LOWER][: terms.lag_weights.shape[1]]
    fill(plain, 0.0)
    for i in range(terms.lag_weights.shape[0]):
        add_scaled(plain, terms.lag_weights[i], theta[terms.ar + i])
    ar = extra[_AR][: 1 + plain.size + (terms.ma - terms.seasonal_ar) * terms.period]
    ma = extra[_MA][: 1 + terms.seasonal_ma - terms.ma + (terms.premium - terms.seasonal_ma) * terms.period]
    _multiply(plain, theta[terms.seasonal_ar : terms.ma], terms.period, -1.0, ar)
    _multiply(theta[terms.ma : terms.seasonal_ma], theta[terms.seasonal_ma : terms.premium], terms.period, 1.0, ma)
    return ar[1:], ma


@inner
def _predict(problem: Problem, theta: Array, e: Array, h: Array) -> bool:
    terms, y, extra = problem.mean, problem.y, problem.extra
    arma.remove_regressors(terms, theta, y)
    ar, ma = polynomials(terms, theta, extra)
    size = max(ar.size, ma.size)
    if not autocovariances(ar, ma, extra, extra[_GAIN][: size + 1]):
        return False
    # The state holds the predictions of this value and the next few.
    variance, gain, state, change = extra[_GAIN, 0], extra[_GAIN][1 : size + 1], extra[_STATE], extra[_CHANGE]
    fill(state[:size], 0.0)
    copy(change[:size], gain)
    settled = False
    for t in range(y.size):
        if problem.stop[0]:
            return False
        # Each vector moves one place along its row, which saves shifting it.
        now, following = state[t : t + size], state[t + 1 : t + 1 + size]
        e[t], h[t] = terms.net[t] - now[0], theta[terms.size] * variance
        following[size - 1] = _advanced(now, ar)
        step = e[t] / variance
        for i in range(size):
            following[i] += gain[i] * step
        if not settled:
            now, following = change[t : t + size], change[t + 1 : t + 1 + size]
            following[size - 1] = _advanced(now, ar)
            share = now[0] / variance
            variance -= now[0] * share
            for i in range(size):
                gain[i], following[i] = gain[i] - following[i] * share, following[i] - gain[i] * share
            settled = t % 8 == 7 and dot(following, following) < 1e-26
    return variance > 0.0


@inner
def _scaled_predictions(predict: Predictor, problem: Problem, theta: Array, e: Array, h: Array) -> bool:
    if problem.stop[0] or not predict(problem, theta, e, h):
        return False
    if problem.variance_regressors.shape[0]:
        factor = problem.extra[_FACTOR][: h.size]
        log_variance_factor(problem, theta, factor)
        for t in range(h.size):
            h[t] *= exp(factor[t])
    return True


@inner
def evaluate(predict: Predictor, problem: Problem, theta: Array) -> float:
    """Fill e and h. Returns 0 if θ is not admissible."""
    if arma.is_invertible(problem.mean, theta) and _scaled_predictions(predict, problem, theta, problem.e, problem.h):
        return 1.0
    return 0.0


@inner
def differentiate(predict: Predictor, problem: Problem, theta: Array, step: float) -> None:
    terms, n = problem.mean, problem.e.size
    e, h = problem.extra[_E][:n], problem.extra[_H][:n]
    for i in range(terms.size):
        of_mean, of_variance, centre, width = problem.by_mean[i], problem.by_variance[i], theta[i], 0.0
        fill(of_mean, 0.0)
        if i >= terms.premium:
            copy(of_variance, problem.variance_regressors[i - terms.premium])
            continue
        fill(of_variance, 0.0)
        # The errors are linear in a regressor's coefficient, so one side is exact.
        for side in range(-1 if i >= terms.ar else 1, 2, 2):
            theta[i] = centre + side * step
            # At the edge of stationarity the difference is one-sided too.
            if _scaled_predictions(predict, problem, theta, e, h):
                width += step
                for t in range(n):
                    of_mean[t] -= side * (e[t] - problem.e[t])
                    of_variance[t] += side * (h[t] / problem.h[t] - 1.0)
        theta[i] = centre
        for t in range(n):
            of_mean[t], of_variance[t] = of_mean[t] / width, of_variance[t] / width
    fill(problem.by_variance[terms.size], np.reciprocal(theta[terms.size]))


@problem_routine
def recursions(problem: Problem, theta: Array) -> float:
    return evaluate(_predict, problem, theta)


@problem_routine
def derivatives(problem: Problem, theta: Array) -> float:
    differentiate(_predict, problem, theta, _STEP)
    return 0.0
