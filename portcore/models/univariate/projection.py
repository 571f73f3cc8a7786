"""A fit to one series carried beyond its data, at its estimates."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from portcore.errors import FitError, counted
from portcore.kernels import Array
from portcore.models import predicting
from portcore.models.estimation.arma import run_forward
from portcore.models.means.equation import Equation
from portcore.models.observations import Observations
from portcore.models.univariate.likelihood import Likelihood
from portcore.models.variances.law import paired_surprises

_SELDOM = 0.02


class _Future(NamedTuple):
    calm_path: Array  # by step, in the data's units: the values if no shock came
    errors: Array  # path × step, in working units
    pushes: Array  # path × step: how far the volatility in the mean is from that on the calm path
    variance: Array  # by step: the forecast of h


class Projection:
    """The scaling and the presample variance stay those of the fitted part, so nothing later reaches back.

    The fitted variances `h` and errors `e` are as the variance law sees them, before any regressors scale them.
    """

    def __init__(self, fitted: Likelihood, theta: Array, h: Array, e: Array, longer: Observations) -> None:
        before = fitted.equation
        self._equation = Equation(before.mean, longer, before.is_exact, like=before)
        self._law = fitted.variance.beyond(theta[fitted.of_variance], before.nobs)
        self._likelihood = Likelihood(self._equation, self._law, fitted.errors, known=before.nobs)
        self._theta, self._known, self._past = theta, before.nobs, self._equation.levels[: len(before.levels)]
        self._shape, self._fitted_variances, self._presample = theta[fitted.of_errors], h, float(np.mean(e * e))
        self._factor = self._equation.variance_factor(theta, len(self._equation.y))[self._equation.predicted]

    def _filtered(self) -> tuple[Array, Array]:
        at = self._likelihood.at(self._theta)
        if not np.isfinite(at.loglik[0]):
            raise FitError("The fitted model breaks down beyond the values that it was fitted to. Try a simpler one.")
        return at.z[0], at.volatility[0]

    def predictions(self) -> predicting.Predictions:
        z, volatility = self._filtered()
        cautions = self._limit_cautions(z, volatility**2 / self._factor)
        z, volatility = z[self._known :], volatility[self._known :]
        volatility, values = volatility * self._equation.scale, self._equation.data.values[-len(z) :, 0]
        return predicting.Predictions(
            values - z * volatility, volatility, self._likelihood.errors, self._shape, cautions
        )

    def _limit_cautions(self, z: Array, h: Array) -> tuple[str, ...]:
        if not self._law.limits:
            return ()
        at_limit = self._law.limits.reached(h, z * np.sqrt(h), self._presample)
        # A sound fit meets a limit now and then, after an outlier that it rightly discounts.
        if at_limit.mean() <= _SELDOM:
            return ()
        return (
            f"At these estimates the variance runs away, so on {counted(int(at_limit.sum()), 'later value')} it was "
            "held near a moving average of the squared errors. A longer series, or a law such as GJR, is safer.",
        )

    def _in_levels(self, e: Array, pushes: Array) -> Array:
        """How future errors and pushes on the mean (path × step) move the future values."""
        moved = pushes.copy()
        run_forward(*self._equation.polynomials(self._theta), 0.0, np.zeros(e.shape[1]), e, moved)
        return self._equation.scale * self._equation.mean.integrated(moved, np.zeros_like(self._past))

    @cached_property
    def _future(self) -> _Future:
        equation, law, known, factor = self._equation, self._law, self._known, self._factor
        own, steps = self._theta[self._likelihood.of_variance], equation.nobs - known
        # Each future value in turn becomes its own prediction, which gives the path without shocks.
        equation.y[-steps:] = 0.0
        for step in range(-steps, 0):
            z, calm = self._filtered()
            equation.y[step] -= z[step] * calm[step]
        path = equation.mean.integrated(equation.centre + equation.scale * equation.y[-steps:], self._past)

        history, presample = z[:known], self._presample
        shocks = predicting.future_shocks(self._likelihood.errors, self._shape, steps)
        surprises = past_surprises = None
        if law.reads_ranges:
            past_surprises = self._likelihood.ranges[:known] - law.range_levels(own, self._fitted_variances)
            surprises = paired_surprises(shocks, history, past_surprises)
        h = law.simulated(own, shocks, presample, history, surprises, past_surprises)
        expected = law.expected(own, history, presample, shocks, h) * factor[known:]
        h *= factor[known:]
        pushes = equation.premium(self._theta, h) - equation.premium(self._theta, calm[known:] ** 2)
        return _Future(path, shocks * np.sqrt(h), pushes, expected)

    def paths(self) -> Array:
        """Simulated future values, path × step, in the data's units."""
        return np.asarray(self._future.calm_path + self._in_levels(self._future.errors, self._future.pushes))

    def forecast(self, level: float) -> pd.DataFrame:
        future, errors = self._future, self._likelihood.errors
        steps = len(future.calm_path)
        nothing = np.zeros((1, steps))
        mean = future.calm_path + self._in_levels(nothing, future.pushes.mean(axis=0, keepdims=True))[0]
        response = self._in_levels(np.eye(1, steps), nothing)[0]
        std_error = np.sqrt(np.convolve(response**2, future.variance)[:steps])
        tails = np.array([1 - level, 1 + level]) / 2
        limits = mean + errors.quantile(tails, self._shape)[:, None] * std_error
        if self._law.moves or errors.names:
            # Beyond one step a sum of such errors no longer has their law.
            limits[:, 1:] = np.quantile(self.paths(), tails, axis=0)[:, 1:]
        return predicting.table(mean, np.sqrt(future.variance) * self._equation.scale, std_error, limits)
