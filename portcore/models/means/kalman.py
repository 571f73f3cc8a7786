"""The exact likelihood of an ARIMA with missing values, by the Kalman filter, as R's `arima` has it.

One missing value spoils several differences, so the filter runs on the levels. It is handed differences all the same,
of values with anything in the gaps: it sums them up again, and skips the gaps. The state holds the predictions of this
value and the next few (Akaike 1974). What differencing leaves unknown at the start gets a very large variance.
"""

import numpy as np
from numpy.typing import NDArray

from portcore.kernels import Array
from portcore.kernels.algebra import add_scaled, copy, fill
from portcore.kernels.compiler import inner
from portcore.models.estimation import arma
from portcore.models.estimation.problem import Problem, problem_routine
from portcore.models.means import exact

MISSING, STARTING, PREDICTED = 0.0, 1.0, 2.0  # the roles of the calendar's values
_UNKNOWN, _STEP = 1e6, 1e-4
# Rows of `extra`, after those of the exact likelihood. The state's covariance takes the rest.
_LEVELS, _PHI, _PSI, _STATE, _GAIN, _COVARIANCE = range(exact.ROWS, exact.ROWS + 6)


def extra_shape(order: int, length: int) -> tuple[int, int]:
    """For a calendar of this length, and AR, differencing and MA orders that sum to `order`."""
    return _COVARIANCE + order + 2, length + 3 * order + 8


def roles(places: NDArray[np.int64], differencing: Array) -> Array:
    """Mark the values that only fix the start: each that the earlier ones and the differencing do not determine."""
    order, found = len(differencing) - 1, np.full(places[-1] + 1, MISSING)
    found[places] = PREDICTED
    # Each row says how a value depends on the first `order` ones, were all the differences zero.
    dependence, basis = np.eye(len(found), order), np.empty((0, order))
    for t in range(len(found)):
        if len(basis) == order:
            break
        if t >= order:
            dependence[t] = -differencing[:0:-1] @ dependence[t - order : t]
        news = dependence[t] - (basis @ dependence[t]) @ basis
        if found[t] == PREDICTED and np.linalg.norm(news) > 1e-7 * np.linalg.norm(dependence[t]):
            found[t], basis = STARTING, np.vstack([basis, news / np.linalg.norm(news)])
    return found


@inner
def _sum_up(x: Array, differencing: Array) -> None:
    for t in range(1, x.size):
        for lag in range(1, min(t + 1, differencing.size)):
            x[t] -= differencing[lag] * x[t - lag]


@inner
def _start(ar: Array, ma: Array, differencing: Array, size: int, extra: Array) -> bool:
    """Write the levels' AR coefficients and responses to a shock, and the first state's covariance."""
    phi, psi, gamma, covariance = extra[_PHI], extra[_PSI][:size], extra[_GAIN][:size], extra[_COVARIANCE:]
    if not exact.autocovariances(ar, ma, extra, gamma):
        return False
    fill(phi[: size + 1], 0.0)
    for lag in range(differencing.size):
        phi[lag] -= differencing[lag]
        add_scaled(phi[lag + 1 : lag + 1 + ar.size], ar, differencing[lag])
    for i in range(size):
        psi[i] = ma[i] if i < ma.size else 0.0
        for lag in range(1, min(i, ar.size) + 1):
            psi[i] += ar[lag - 1] * psi[i - lag]
    for i in range(size):
        for j in range(i + 1):
            value = covariance[i - 1, j - 1] - psi[i - 1] * psi[j - 1] if j else gamma[i]
            covariance[i, j] = covariance[j, i] = value
    for i in range(differencing.size - 1):
        covariance[i, i] += _UNKNOWN
    for i in range(size):
        _sum_up(covariance[i][:size], differencing)
        for lag in range(1, min(i + 1, differencing.size)):
            add_scaled(covariance[i][:size], covariance[i - lag], -differencing[lag])
    _sum_up(psi, differencing)
    return True


@inner
def _predict(problem: Problem, theta: Array, e: Array, h: Array) -> bool:
    terms, extra, differencing, role = problem.mean, problem.extra, problem.differencing, problem.roles
    ar, ma = exact.polynomials(terms, theta, extra)
    used_up = differencing.size - 1
    size = max(ar.size + used_up, ma.size)
    if not _start(ar, ma, differencing, size, extra):
        return False
    arma.remove_regressors(terms, theta, problem.y)
    levels, phi, psi, state, gain = extra[_LEVELS][: role.size], extra[_PHI], extra[_PSI], extra[_STATE], extra[_GAIN]
    fill(levels[:used_up], 0.0)
    copy(levels[used_up:], terms.net)
    _sum_up(levels, differencing)
    fill(state[:size], 0.0)
    covariance, done = extra[_COVARIANCE:], 0
    for t in range(role.size):
        # One more prediction, by the AR part, so that the state can then move one place on.
        last = covariance[size]
        fill(last[: size + 1], 0.0)
        state[size] = 0.0
        for lag in range(1, size + 1):
            if phi[lag]:
                state[size] += phi[lag] * state[size - lag]
                add_scaled(last[:size], covariance[size - lag], phi[lag])
        for i in range(size):
            covariance[i, size] = last[i]
            last[size] += phi[size - i] * last[i]
        error, variance = levels[t] - state[0], covariance[0, 0]
        if role[t] == PREDICTED:
            if not variance > 0.0:
                return False
            e[done], h[done] = error, theta[terms.size] * variance
            done += 1
        weight = 0.0 if role[t] == MISSING else 1.0 / variance
        copy(gain[:size], covariance[0][1:])
        for i in range(size):
            state[i] = state[i + 1] + weight * error * gain[i]
            row, following, learnt, fresh = covariance[i], covariance[i + 1][1:], weight * gain[i], psi[i]
            for j in range(size):
                row[j] = following[j] - learnt * gain[j] + fresh * psi[j]
    return True


@problem_routine
def recursions(problem: Problem, theta: Array) -> float:
    return exact.evaluate(_predict, problem, theta)


@problem_routine
def derivatives(problem: Problem, theta: Array) -> float:
    exact.differentiate(_predict, problem, theta, _STEP)
    return 0.0
