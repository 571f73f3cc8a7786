"""A fit to one series carried beyond its data, at its estimates."""

import numpy as np
import pandas as pd

from portcore.errors import FitError
from portcore.kernels import Array
from portcore.models import predicting
from portcore.models.estimation.arma import run_forward
from portcore.models.means.equation import Equation
from portcore.models.observations import Observations
from portcore.models.univariate.likelihood import Likelihood


class Projection:
    """The scaling and the presample variance stay those of the fitted part, so nothing later reaches back."""

    def __init__(self, fitted: Likelihood, theta: Array, longer: Observations) -> None:
        before = fitted.equation
        self._equation = Equation(before.mean, longer, before.is_exact, like=before)
        self._likelihood = Likelihood(self._equation, fitted.variance, fitted.errors, known=before.nobs)
        self._theta, self._known, self._past = theta, before.nobs, self._equation.levels[: len(before.levels)]

    def _filtered(self) -> tuple[Array, Array]:
        at = self._likelihood.at(self._theta)
        if not np.isfinite(at.loglik[0]):
            raise FitError("The fitted variance breaks down on the later values. Try another variance law.")
        return at.z[0], at.volatility[0]

    def predictions(self) -> predicting.Predictions:
        z, volatility = (each[self._known :] for each in self._filtered())
        volatility, values = volatility * self._equation.scale, self._equation.data.values[-len(z) :, 0]
        shape = self._theta[self._likelihood.of_errors]
        return predicting.Predictions(values - z * volatility, volatility, self._likelihood.errors, shape)

    def _in_levels(self, e: Array, pushes: Array) -> Array:
        """How future errors and pushes on the mean (path × step) move the future values."""
        moved = pushes.copy()
        run_forward(*self._equation.polynomials(self._theta), 0.0, np.zeros(e.shape[1]), e, moved)
        return self._equation.scale * self._equation.mean.integrated(moved, np.zeros_like(self._past))

    def forecast(self, level: float) -> pd.DataFrame:
        equation, likelihood, known = self._equation, self._likelihood, self._known
        variance, errors, steps = likelihood.variance, likelihood.errors, equation.nobs - known
        own, shape = self._theta[likelihood.of_variance], self._theta[likelihood.of_errors]
        # Each future value in turn becomes its own prediction, which gives the path without shocks.
        equation.y[-steps:] = 0.0
        for step in range(-steps, 0):
            z, calm = self._filtered()
            equation.y[step] -= z[step] * calm[step]
        path = equation.mean.integrated(equation.centre + equation.scale * equation.y[-steps:], self._past)

        factor = equation.variance_factor(self._theta, len(equation.y))[equation.predicted]
        presample = float(np.mean(((z * calm) ** 2 / factor)[:known]))
        shocks = predicting.future_shocks(errors, shape, steps)
        h = variance.simulated(own, shocks, presample, z[:known]) * factor[known:]
        expected = variance.expected(own, z[:known], presample, shocks) * factor[known:]
        pushes = equation.premium(self._theta, h) - equation.premium(self._theta, calm[known:] ** 2)
        mean = path + self._in_levels(np.zeros((1, steps)), pushes.mean(axis=0, keepdims=True))[0]
        response = self._in_levels(np.eye(1, steps), np.zeros((1, steps)))[0]
        std_error = np.sqrt(np.convolve(response**2, expected)[:steps])
        tails = np.array([1 - level, 1 + level]) / 2
        limits = mean + errors.quantile(tails, shape)[:, None] * std_error
        if variance.moves or errors.names:
            # Beyond one step a sum of such errors no longer has their law.
            limits[:, 1:] = (path + np.quantile(self._in_levels(shocks * np.sqrt(h), pushes), tails, axis=0))[:, 1:]
        return predicting.table(mean, np.sqrt(expected) * equation.scale, std_error, limits)
