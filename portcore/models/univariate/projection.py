"""A fit to one series carried beyond its data, at its estimates."""

from contextlib import suppress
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

_SELDOM, _NEGLIGIBLE = 0.02, 1e-9
_FARTHEST_VOLATILITY = 1.5  # of a refit for the next step, as a multiple of that at the estimates


class _Future(NamedTuple):
    calm_path: Array  # by step, in the data's units: the values if no shock came
    errors: Array  # path × step, in working units
    pushes: Array  # path × step: how far the volatility in the mean is from that on the calm path
    variance: Array | None  # by step: the forecast of h, which only the estimates themselves need
    calm_volatility: Array  # by step: √h on the calm path


class Projection:
    """The scaling and the presample variance stay those of the fitted part, so nothing later reaches back.

    The fitted errors `e` are as the volatility model sees them, before any regressors scale them.
    """

    def __init__(self, fitted: Likelihood, theta: Array, e: Array, longer: Observations) -> None:
        before = fitted.equation
        self._equation = Equation(before.mean, longer, before.is_exact, like=before)
        self._law = fitted.variance.beyond(theta[fitted.of_variance], before.nobs)
        self._likelihood = Likelihood(self._equation, self._law, fitted.errors, known=before.nobs)
        self._theta, self._known, self._past = theta, before.nobs, self._equation.levels[: len(before.levels)]
        self._shape, self._presample = theta[fitted.of_errors], float(np.mean(e * e))
        self._problem = self._likelihood.problem()

    def _filtered(self, theta: Array) -> tuple[Array, Array]:
        at = self._likelihood.at(theta, self._problem)
        if not np.isfinite(at.loglik[0]):
            raise FitError("The fitted model breaks down beyond the values that it was fitted to. Try a simpler one.")
        return at.z[0], at.volatility[0]

    def predictions(self) -> predicting.Predictions:
        z, volatility = self._filtered(self._theta)
        cautions = self._limit_cautions(z, volatility**2 / self._factor_at(self._theta))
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
            "held near a moving average of the squared errors. A longer series, or a model such as GJR, is safer.",
        )

    def _in_levels(self, theta: Array, e: Array, pushes: Array) -> Array:
        """How future errors and pushes on the mean (path × step) move the future values."""
        moved = self._through_the_arma(theta, e, pushes)
        return self._equation.scale * self._equation.mean.integrated(moved, np.zeros_like(self._past))

    def _through_the_arma(self, theta: Array, e: Array, pushes: Array) -> Array:
        moved = pushes.copy()
        run_forward(*self._equation.polynomials(theta), 0.0, np.zeros(e.shape[1]), np.ascontiguousarray(e), moved)
        return moved

    def _calm(self, theta: Array, steps: int) -> tuple[Array, Array]:
        """Make each future value its own prediction, which gives the path without shocks. Returns z and √h on it.

        Taking away what the prediction errors did is exact once the filter has settled, and soon converges otherwise.
        """
        y = self._equation.y
        y[-steps:] = 0.0
        for _ in range(steps + 1):
            z, volatility = self._filtered(theta)
            errors = (z * volatility)[None, -steps:]
            if np.abs(errors).max() < _NEGLIGIBLE:
                break
            y[-steps:] -= self._through_the_arma(theta, errors, np.zeros_like(errors))[0]
        return z, volatility

    def calm_path(self, steps: int) -> Array:
        """The last `steps` values, in the data's units, as they would be if no shock came after those before."""
        equation = self._equation
        self._calm(self._theta, steps)
        changes = equation.centre + equation.scale * equation.y[-steps:]
        return np.asarray(equation.mean.integrated(changes, self._past_of(steps)))

    def _past_of(self, steps: int) -> Array:
        """The levels before the last `steps`. A gap among those that differencing reads takes the last known one."""
        return np.asarray(pd.Series(self._equation.levels[:-steps]).ffill().to_numpy())

    def _simulate(self, theta: Array, shocks: Array) -> _Future:
        """The future at these parameters, along these shocks (path × step), from the past as it was."""
        equation, law, known, factor = self._equation, self._law, self._known, self._factor_at(theta)
        own, (z, calm) = theta[self._likelihood.of_variance], self._calm(theta, equation.nobs - known)
        changes = equation.centre + equation.scale * equation.y[known - equation.nobs :]
        history, past_variances = z[:known], (calm**2 / factor)[:known]
        presample = float(np.mean(history**2 * past_variances))
        surprises = past_surprises = None
        if law.reads_ranges:
            past_surprises = self._likelihood.ranges[:known] - law.range_levels(own, past_variances)
            surprises = paired_surprises(shocks, history, past_surprises)
        h = law.simulated(own, shocks, presample, history, surprises, past_surprises)
        expected = law.expected(own, history, presample, shocks, h) * factor[known:] if theta is self._theta else None
        h *= factor[known:]
        pushes = equation.premium(theta, h) - equation.premium(theta, calm[known:] ** 2)
        return _Future(
            equation.mean.integrated(changes, self._past), shocks * np.sqrt(h), pushes, expected, calm[known:]
        )

    def _factor_at(self, theta: Array) -> Array:
        return np.asarray(self._equation.variance_factor(theta, len(self._equation.y))[self._equation.predicted])

    def _shocks(self, residuals: Array | None = None) -> Array:
        steps = self._equation.nobs - self._known
        return predicting.future_shocks(self._likelihood.errors, self._shape, steps, residuals)

    @cached_property
    def _future(self) -> _Future:
        return self._simulate(self._theta, self._shocks())

    def _mean(self, future: _Future) -> Array:
        pushes = future.pushes.mean(axis=0, keepdims=True)
        return np.asarray(future.calm_path + self._in_levels(self._theta, np.zeros_like(pushes), pushes)[0])

    def paths(self) -> Array:
        """Simulated future values, path × step, in the data's units."""
        future = self._future
        return np.asarray(future.calm_path + self._in_levels(self._theta, future.errors, future.pushes))

    def futures(
        self, refitted: Array | None, residuals: Array | None, shocks: Array | None = None
    ) -> predicting.Futures:
        """Paths that allow for the error in the estimates, given the bootstrap's (replicate × parameter).

        Each share of the paths runs at other parameters, filtered through the past as it was (Pascual, Romo and Ruiz
        2004). The paths stay centred on the forecast at the estimates. `residuals` stand in for the distribution,
        and `shocks` (path × step) for the draws from either.
        """
        shocks = self._shocks(residuals) if shocks is None else shocks
        own = self._simulate(self._theta, shocks)
        assert own.variance is not None
        others = [] if refitted is None else list(refitted[: predicting.MOST_ESTIMATES])
        calm_paths, swings = [], []
        for estimate, share in zip(others or [self._theta], np.array_split(shocks, len(others) or 1), strict=True):
            theta, future = self._at_or_near(estimate, share)
            if (self._law.moves or residuals is not None) and not _starts_near(future, own):
                theta, future = self._theta, self._simulate(self._theta, share)
            errors = future.errors
            if self._equation.is_exact:
                # In a short series the filter has not settled, and its predictions are less sure than a shock alone.
                errors = share * future.calm_volatility
            calm_paths.append(np.tile(future.calm_path, (len(share), 1)))
            swings.append(self._in_levels(theta, errors, future.pushes))
        calm = np.vstack(calm_paths)
        paths = own.calm_path + calm - np.median(calm, axis=0) + np.vstack(swings)
        is_symmetric = residuals is None and not self._law.moves and self._likelihood.errors.is_symmetric
        volatility = np.sqrt(own.variance) * self._equation.scale
        return predicting.Futures(paths[..., None], self._mean(own)[:, None], volatility[:, None], is_symmetric)

    def _at_or_near(self, refitted: Array, shocks: Array) -> tuple[Array, _Future]:
        """The future at parameters that are as far from the estimates as a refit is.

        A refit errs as the estimates do: it understates a constant variance, and persistence. So the truth lies on
        the other side, and the refit is mirrored where that is admissible.
        """
        likelihood, mirrored = self._likelihood, refitted.copy()
        mirrored[likelihood.of_mean] = (2 * self._theta - refitted)[likelihood.of_mean]
        plain = refitted.copy()
        if not self._law.moves:
            own = likelihood.own_variance
            mirrored[own] = plain[own] = self._theta[own] ** 2 / refitted[own]
        for theta in (np.clip(mirrored, *likelihood.bounds), plain):
            if self._equation.is_stationary(theta):
                with suppress(FitError):
                    return theta, self._simulate(theta, shocks)
        return self._theta, self._simulate(self._theta, shocks)

    def forecast(self, level: float) -> pd.DataFrame:
        future, errors = self._future, self._likelihood.errors
        steps = len(future.calm_path)
        nothing = np.zeros((1, steps))
        mean = self._mean(future)
        assert future.variance is not None
        response = self._in_levels(self._theta, np.eye(1, steps), nothing)[0]
        std_error = np.sqrt(np.convolve(response**2, future.variance)[:steps])
        tails = np.array([1 - level, 1 + level]) / 2
        limits = mean + errors.quantile(tails, self._shape)[:, None] * std_error
        if self._law.moves or errors.names:
            # Beyond one step a sum of such errors no longer has their law.
            limits[:, 1:] = np.quantile(self.paths(), tails, axis=0)[:, 1:]
        return predicting.table(mean, np.sqrt(future.variance) * self._equation.scale, std_error, limits)


def _starts_near(refit: _Future, own: _Future) -> bool:
    """A refit to a wild replicate can give our data a variance that the data rules out, and its paths explode."""
    ratio = refit.calm_volatility[0] / own.calm_volatility[0]
    return bool(1 / _FARTHEST_VOLATILITY < ratio < _FARTHEST_VOLATILITY)
