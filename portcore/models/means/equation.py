"""A mean applied to data: differenced, scaled to unit variance, and laid out for the compiled code."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from portcore.errors import FitError
from portcore.kernels import Array
from portcore.models.estimation.arma import MeanTerms, run_forward
from portcore.models.means import kalman
from portcore.models.means.autoregression import bic_order, lagged, largest_root
from portcore.models.means.mean import Mean
from portcore.models.means.scaling import Scaling
from portcore.models.observations import Observations
from portcore.models.syntax import indexed
from portcore.models.terms import registry

# Nearly cancelling AR and MA roots form a ridge with an optimum towards each end.
_COMMON_ROOTS = (0.6, -0.6, 0.95, -0.95)
_EDGE = 0.9999
FEWEST_RESIDUALS = 8


class Equation:
    """A mean, with the data to which it is fitted, in working units.

    `y` holds the differenced values and `x` the regressors (regressor × time), both centred if there is a level and
    scaled to unit variance. The mean's parameters lie in θ in blocks: the level, the regressors, AR, seasonal AR, MA,
    seasonal MA, and then either the risk premium or the regressors of the variance, which are in `variance_x`.

    The exact likelihood keeps gaps: `y` then covers the whole calendar, and `roles` says which values count. Any other
    likelihood takes the observed values as neighbours. `predicted` has the residuals' positions in `y`.

    With `like`, the scaling and the order are those of an equation on the first part of this data.
    """

    def __init__(self, mean: Mean, data: Observations, is_exact: bool, like: "Equation | None" = None) -> None:
        self.data, self.is_exact, self.has_level = data, is_exact, mean.has_level
        self.mean: Mean = like.mean if like else mean
        self.gaps = data.gaps if is_exact else None
        self.levels = self.on_calendar(data.values.T)[0]
        changes = mean.differenced(self.levels)
        if len(changes) < FEWEST_RESIDUALS:
            raise FitError(f"Differencing leaves {mean} only {len(changes)} values. Use a longer series.")
        self.x_names, x = self._regressors()
        self.scaling: Scaling = like.scaling if like else self._own_scaling(changes, x)
        self.centre, self.scale = self.scaling.centre, self.scaling.scale
        self.y, self.x = (changes - self.centre) / self.scale, self.scaling.of_regressors(x)
        if self.mean.ar is None:
            net = self.y - np.linalg.lstsq(self.x.T, self.y)[0] @ self.x
            self.mean = replace(mean, ar=bic_order(net, self.has_level))
        self.ar, self.lag_weights = self.mean.ar or 0, self.mean.lag_weights
        self.conditioned_on = 0 if is_exact else self.lag_weights.shape[1] + mean.seasonal[0] * mean.period
        self.roles, self.predicted = np.empty(0), np.arange(self.conditioned_on, len(self.y))
        if self.gaps:
            self.roles = kalman.roles(self.gaps.places, mean.differencing)
            self.predicted = np.flatnonzero(self.roles[-len(self.y) :] == kalman.PREDICTED)
        self.nobs = len(self.y) - self.conditioned_on if not self.gaps else len(self.predicted)
        self.variance_names, x = self._variance_regressors()
        self.variance_scaling: Scaling = like.variance_scaling if like else self._own_variance_scaling(x)
        self.variance_x = self.variance_scaling.of_regressors(x)
        self._lay_out_parameters()

    def on_calendar(self, values: Array) -> Array:
        """Rows of observed values (row × time), with any gaps filled. The likelihood never reads the filling."""
        return self.gaps.filled(values) if self.gaps else values

    @property
    def data_rows(self) -> NDArray[np.int64]:
        """The rows of the data that have a residual."""
        if self.gaps:
            return np.flatnonzero(self.roles[self.gaps.places] == kalman.PREDICTED)
        return np.arange(len(self.data.values) - self.nobs, len(self.data.values))

    def _regressors(self) -> tuple[list[str], Array]:
        """Powers of time, the user's columns and the terms (regressor × time), differenced as y is; and their names."""
        powers = range(self.mean.integration + 1, self.mean.trend + 1)
        time = self.data.places + 1.0
        names, of_terms = registry.regressors(self.mean.terms, self.data)
        x = self.on_calendar(np.vstack([*(time**power for power in powers), self.data.exog.T, of_terms]))
        return [*map(_trend_name, powers), *self.data.exog_names, *names], self.mean.differenced(x)

    def _variance_regressors(self) -> tuple[list[str], Array]:
        """The user's columns and the terms (regressor × time), at the values of y; and their names."""
        names, of_terms = registry.regressors(self.mean.terms, self.data, in_variance=True)
        names = [*(f"variance[{name}]" for name in self.data.variance_exog_names), *names]
        if names and self.mean.premium is not None:
            raise FitError("A variance with regressors or terms cannot also be in the mean. Leave out the -M.")
        return names, self.on_calendar(np.vstack([self.data.variance_exog.T, of_terms]))[:, -len(self.y) :]

    def _own_variance_scaling(self, x: Array) -> Scaling:
        used = x[:, self.predicted] if self.nobs > 0 else x
        scaling = Scaling.of(self.y, used, centred=True)
        if involved := [repr(self.variance_names[i]) for i in scaling.collinear(used)]:
            fault = "repeat one another" if len(involved) > 1 else "is constant over the residuals"
            raise FitError(f"In the variance, {' and '.join(involved)} {fault}. Leave one out.")
        return scaling

    def _own_scaling(self, changes: Array, x: Array) -> Scaling:
        scaling = Scaling.of(changes, x, centred=self.has_level)
        if not scaling.scale > 1e-11 * np.abs(self.data.values).max():
            raise FitError(f"The differences that {self.mean} takes do not vary, so there is nothing left to model.")
        if involved := [repr(self.x_names[i]) for i in scaling.collinear(x)]:
            fault = "repeat one another" if len(involved) > 1 else "is constant"
            once = " once differenced" if self.mean.integration else ""
            raise FitError(
                f"The regressors of {self.mean} are collinear: {' and '.join(involved)} {fault}{once}. "
                "Leave one out; the model has its own constant."
            )
        return scaling

    def _lay_out_parameters(self) -> None:
        """Find where each block of θ lies."""
        mean, level = self.mean, int(self.has_level)
        self._x = slice(level, level + len(self.x))
        self._ar = _after(self._x, self.ar)
        self._seasonal_ar = _after(self._ar, mean.seasonal[0])
        self._ma = _after(self._seasonal_ar, mean.ma)
        self._seasonal_ma = _after(self._ma, mean.seasonal[2])
        self.of_variance_x = _after(self._seasonal_ma, len(self.variance_x))
        self.size = self.of_variance_x.stop + int(mean.premium is not None)
        # So many first parameters stand in the equation, beside the lags of y. The other regressors are taken from y
        # before the ARMA applies, and under ARIMA so is the level.
        if mean.is_arima:
            self._n_direct = 0
        elif mean.is_direct:
            self._n_direct = self._x.stop
        else:
            self._n_direct = level

    @cached_property
    def rows(self) -> Array:
        """The level's ones, if there is a level, above the scaled regressors."""
        return np.vstack([np.ones((int(self.has_level), len(self.y))), self.x])

    def terms(self) -> MeanTerms:
        """The equation as the compiled code reads it, with scratch space of its own for one thread."""
        direct, outer = np.split(self.rows, [self._n_direct])
        return MeanTerms(
            outer=self._n_direct,
            ar=self._ar.start,
            seasonal_ar=self._seasonal_ar.start,
            ma=self._ma.start,
            seasonal_ma=self._seasonal_ma.start,
            premium=self._seasonal_ma.stop,
            size=self.size,
            period=self.mean.period,
            direct=np.ascontiguousarray(direct[:, self.conditioned_on :]),
            regressors=outer,
            lag_weights=self.lag_weights,
            net=np.empty(len(self.y)),
            spare=np.empty(len(self.y) if self.is_exact else self.nobs + self.lag_weights.shape[1]),
        )

    @property
    def dynamic_terms(self) -> int:
        """The number of ARMA coefficients, which the tests' degrees of freedom lose."""
        return self._seasonal_ma.stop - self._ar.start

    @property
    def names(self) -> list[str]:
        mean = self.mean
        level = "const" if self.ar or mean.is_arima or self.x_names else "mu"
        if mean.integration:
            level = "drift" if mean.integration == 1 else _trend_name(mean.integration)
        ar = [f"har[{window}]" for window in mean.windows] or [f"ar[{lag}]" for lag in mean.ar_lags]
        arma = ar + indexed("sar", mean.seasonal[0]) + indexed("ma", mean.ma) + indexed("sma", mean.seasonal[2])
        return [
            *([level] if self.has_level else []),
            *self.x_names,
            *arma,
            *self.variance_names,
            *(["kappa"] if mean.premium is not None else []),
        ]

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """A single root has a simple bound. Several are held in by the likelihood, which refuses what lies outside."""
        bounds = [(-np.inf, np.inf)] * self.size
        for block in (self._ma, self._seasonal_ma, *((self._ar, self._seasonal_ar) if self.is_exact else ())):
            if block.stop - block.start == 1:
                bounds[block.start] = (-_EDGE, _EDGE)
        return bounds

    @cached_property
    def least_squares(self) -> tuple[Array, float]:
        """θ from the regressors and then the AR terms, and the variance that it leaves."""
        theta = np.zeros(self.size)
        direct, outer = np.split(self.rows, [self._n_direct])
        slopes = _least_squares(outer, self.y)
        theta[len(direct) : len(self.rows)] = slopes
        net, reach = self.y - slopes @ outer, self.lag_weights.shape[1]
        regressors = np.vstack([direct[:, reach:], self.lag_weights @ lagged(net, reach)])
        coefficients = _least_squares(regressors, net[reach:])
        theta[: len(direct)], theta[self._ar] = np.split(coefficients, [len(direct)])
        root = largest_root(theta[self._ar] @ self.lag_weights) if self.is_exact else 0.0
        if root > 0.99:
            # The exact likelihood exists only inside the stationary region.
            theta[self._ar] *= (0.99 / root) ** np.array(self.mean.ar_lags)
        return theta, max(float(np.mean((net[reach:] - coefficients @ regressors) ** 2)), 1e-12)

    def starts(self) -> Iterator[Array]:
        """Least squares first, and then points along the ridge of common roots."""
        theta = self.least_squares[0]
        yield theta
        for ar, ma in ((self._ar, self._ma), (self._seasonal_ar, self._seasonal_ma)):
            if ar.stop == ar.start or ma.stop == ma.start:
                continue
            for root in _COMMON_ROOTS:
                start = theta.copy()
                start[: self._n_direct] = start[ar] = 0.0
                start[ar.start], start[ma.start] = root, -root
                yield start
        if self.mean.integration and self._seasonal_ma.stop > self._ma.start:
            # Differencing leaves MA roots near 1.
            start = theta.copy()
            start[self._ma][:1] = start[self._seasonal_ma][:1] = -0.7
            yield start

    def polynomials(self, theta: Array) -> tuple[Array, Array]:
        """The AR and MA coefficients from lag 1, with the seasonal factors multiplied in."""

        def product(plain: Array, seasonal: Array) -> Array:
            spaced = np.zeros(len(seasonal) * self.mean.period + 1)
            spaced[:: self.mean.period] = np.r_[1.0, seasonal]
            return np.convolve(np.r_[1.0, plain], spaced)[1:]

        ar = -product(-theta[self._ar] @ self.lag_weights, -theta[self._seasonal_ar])
        return ar, product(theta[self._ma], theta[self._seasonal_ma])

    def _level_offset(self, params: Array) -> float:
        """What centring took from the level, given the other parameters in the user's units."""
        through_x = self.scaling.x_centre @ params[self._x]
        unexplained = 1.0 if self.mean.is_arima else 1 - params[self._ar].sum()
        offset = self.centre * unexplained - through_x * (1.0 if self.mean.is_direct else unexplained)
        if self.mean.premium == 0:
            offset -= params[-1] * 2 * np.log(self.scale) / self._level_per_push(params)
        return float(offset)

    def _level_per_push(self, params: Array) -> float:
        return float(1 - self.polynomials(params)[0].sum()) if self.mean.is_arima else 1.0

    @cached_property
    def _units(self) -> Array:
        """The factor that takes each parameter from working units to the data's."""
        units = np.ones(self.size)
        units[: self._x.start], units[self._x] = self.scale, self.scale / self.scaling.x_scale
        units[self.of_variance_x] = 1 / self.variance_scaling.x_scale
        if self.mean.premium is not None:
            units[-1] = self.scale ** (1 - self.mean.premium)
        return units

    @cached_property
    def _level_divisor(self) -> float:
        """The constant that differencing makes of the lowest power of time that it leaves."""
        return float(
            self.mean.differenced(np.arange(len(self.mean.differencing), dtype=float) ** self.mean.integration)[0]
        )

    def reported(self, theta: Array) -> Array:
        """The parameters in the units of the data."""
        params = theta * self._units
        if self.has_level:
            params[0] = (params[0] + self._level_offset(params)) / self._level_divisor
        return params

    def unreported(self, params: Array) -> Array:
        """The inverse of `reported`."""
        theta = params.copy()
        if self.has_level:
            theta[0] = params[0] * self._level_divisor - self._level_offset(params)
        return theta / self._units

    def is_stationary(self, theta: Array) -> bool:
        """Whether the AR part keeps clear of a unit root."""
        return max(largest_root(theta[self._ar] @ self.lag_weights), largest_root(theta[self._seasonal_ar])) < 0.999

    def cautions(self, theta: Array) -> list[str]:
        found = []
        if not self.is_stationary(theta):
            found.append("The AR part has a unit root or is explosive. Model returns or differences.")
        for block in (self._ma, self._seasonal_ma):
            if largest_root(-theta[block]) >= 0.999 and (self.mean.integration or block.stop - block.start > 1):
                advice = "The series may be differenced too often" if self.mean.integration else "Try fewer MA terms"
                return [*found, f"The MA part is at the edge of invertibility. {advice}."]
        return found

    def premium(self, theta: Array, h: Array) -> Array:
        """What these variances add to the mean."""
        if self.mean.premium is None:
            return np.zeros_like(h)
        return np.asarray(theta[self.size - 1] * (h ** (self.mean.premium / 2) if self.mean.premium else np.log(h)))

    def variance_factor(self, theta: Array, length: int) -> Array:
        """exp(x'δ) for the last `length` values of y, and 1 before y starts."""
        logs = theta[self.of_variance_x] @ self.variance_x
        return np.asarray(np.exp(np.r_[np.zeros(max(length - len(logs), 0)), logs][-length:]))

    def paths(self, theta: Array, e: Array, h: Array, length: int) -> Array:
        """The last `length` values that these errors give. Regressors are as in the data, and at their means before."""
        direct, outer = np.split(theta[: len(self.rows), None] * self.rows, [self._n_direct])

        def stretched(terms: Array, size: int) -> Array:
            summed = terms.sum(axis=0)
            return np.r_[np.full(max(size - len(summed), 0), summed.mean()), summed][-size:]

        y, first = self.premium(theta, h), self.y[0] - outer[:, 0].sum()
        run_forward(*self.polynomials(theta), first, stretched(direct, e.shape[1]), e, y)
        return y[:, -length:] + stretched(outer, length)


def _after(block: slice, count: int) -> slice:
    return slice(block.stop, block.stop + count)


def _trend_name(power: int) -> str:
    return "trend" if power == 1 else f"trend^{power}"


def _least_squares(regressors: Array, target: Array) -> Array:
    if not len(regressors):
        return np.empty(0)
    return np.asarray(np.linalg.lstsq(regressors @ regressors.T, regressors @ target)[0], dtype=float)
