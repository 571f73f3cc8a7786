"""A fit to one series, of any mean, volatility model and distribution, with results in the user's units."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portcore.errors import FitError
from portcore.kernels import Array
from portcore.models import base, predicting
from portcore.models.base import Fit
from portcore.models.estimation.arma import run_forward
from portcore.models.estimation.refits import PathFits
from portcore.models.linear import MOST_DELAYS, LinearMean
from portcore.models.means.autoregression import lagged
from portcore.models.means.equation import Equation
from portcore.models.means.weighted_refits import weighted_residuals
from portcore.models.observations import Observations
from portcore.models.residuals import Residuals, bias_of
from portcore.models.specs.spec import Spec
from portcore.models.univariate.likelihood import Likelihood
from portcore.models.univariate.projection import Projection

_CALM_PERIODS = 200


def _equation(spec: Spec, data: Observations, conditional: bool) -> Equation:
    """Only the exact likelihood can carry gaps, so with gaps any ARMA of constant variance is fitted by it."""
    mean = spec.mean
    has_memory = mean.ar != 0 or mean.ma or mean.is_arima
    if data.gaps and has_memory and not (spec.variance.moves or mean.is_direct or conditional):
        return Equation(replace(mean, is_arima=True), data, True)
    return Equation(mean, data, spec.is_exact and not conditional)


def _fills_gaps(spec: Spec) -> bool:
    """Closing up the gaps would shift the seasons, and a moving variance cannot carry them."""
    return spec.variance.moves and any(spec.mean.seasonal)


class SingleFit(Fit):
    spec: Spec
    skipped = 0  # first residuals that are left out of the tests

    def __init__(self, spec: Spec, data: Observations, conditional: bool = False) -> None:
        self._filled_gaps = data.gaps if _fills_gaps(spec) else None
        if self._filled_gaps:
            data = data.filled(spec.mean.period)
        self.spec, self.data = spec, data
        self.equation = equation = _equation(spec, data, conditional)
        self.likelihood = likelihood = Likelihood(equation, spec.variance, spec.errors)
        base.require_enough(spec, equation.nobs, likelihood.size, not (spec.variance.moves or spec.errors.names))
        notes = (
            [f"BIC chose AR order {equation.ar}, and the bootstrap keeps that order."] if spec.mean.ar is None else []
        )
        if data.exog_names or data.variance_exog_names:
            notes.append("The regressors are held fixed.")
        if spec.terms:
            notes.append("Added terms keep their dates and periods.")
        self.bootstrap_note = " ".join(notes)
        seasonal_memory = 20 * spec.mean.period if any(spec.mean.seasonal) else 0
        self.burn_in = max(spec.variance.burn_in, self._unpredicted + seasonal_memory)

        fitted = self._estimate()
        if not np.isfinite(fitted.loglik[0]) or not np.isfinite(fitted.scores).all():
            if spec.errors.names:
                base.require_few_ties(spec, spec.mean.differenced(data.values[:, 0]))
            raise FitError(f"{spec} has no finite likelihood on this series. Try a simpler model.")
        self.theta, self.standardised = fitted.theta[0], self._describe(fitted)
        self.e = fitted.z[0] * fitted.volatility[0]
        self.law_variances = fitted.volatility[0] ** 2 / self._factor  # before any regressors scale them
        if spec.errors.is_heaviest(self.shape):
            base.require_few_ties(spec, spec.mean.differenced(data.values[:, 0]))
        if self.presample < 1e-11:
            raise base.exact_fit_error(spec)
        self.loglik = float(fitted.loglik[0] - equation.nobs * np.log(equation.scale))
        self.warnings = self._cautions(bool(fitted.converged[0]))

    @property
    def _unpredicted(self) -> int:
        """How many more values a simulated path has than residuals."""
        return len(self.equation.y) - self.equation.nobs

    def _estimate(self) -> PathFits:
        return self.likelihood.maximum()

    def _describe(self, fitted: PathFits) -> Residuals:
        return Residuals(
            fitted.z[:, None],
            fitted.by_mean[:, : self.equation.size - len(self.equation.variance_x)],
            fitted.by_variance,
            fitted.volatility[:, None],
            fitted.scores[:, None],
            fitted.theta[:, self.likelihood.of_errors],
            np.empty((len(fitted.z), 0)) if self.equation.has_level else bias_of(fitted.z[:, None]),
            self.equation.dynamic_terms,
            self.spec.errors,
            fitted.theta,
        )

    @property
    def shape(self) -> Array:
        return self.theta[self.likelihood.of_errors]

    @property
    def variance_theta(self) -> Array:
        return self.theta[self.likelihood.of_variance]

    @cached_property
    def _factor(self) -> Array:
        """What the variance's regressors multiply it by, at each residual."""
        return np.asarray(self.equation.variance_factor(self.theta, len(self.equation.y))[self.equation.predicted])

    @cached_property
    def law_errors(self) -> Array:
        """The errors as the volatility model sees them."""
        return np.asarray(self.e / np.sqrt(self._factor))

    @cached_property
    def presample(self) -> float:
        return float(np.mean(self.law_errors**2))

    @property
    def rows(self) -> NDArray[np.int64]:
        return self.equation.data_rows[self.skipped :]

    @property
    def gap_note(self) -> str:
        if self._filled_gaps:
            return f"{self._filled_gaps}: {self.model} cannot carry gaps, so they are filled, by season."
        if not self.equation.gaps:
            return super().gap_note
        as_arima = "" if self.spec.mean.is_arima or not self.equation.ar else " As in ARIMA, const is then the level."
        return f"{self.data.gaps}: kept on the calendar in the exact likelihood, the tests and the bootstrap.{as_arima}"

    def pulse_response(self) -> Array:
        ar, ma = self.equation.polynomials(self.theta)
        in_levels = np.convolve(np.r_[1.0, -ar], self.equation.mean.differencing)
        response = np.zeros((1, len(self.calendar)))
        run_forward(-ma, in_levels[1:].copy(), 0.0, np.zeros(response.size), np.eye(1, response.size), response)
        return np.asarray(response[0])

    @property
    def settled_spec(self) -> Spec:
        return replace(self.spec, mean=self.equation.mean)

    @property
    def n_params(self) -> int:
        return self.likelihood.size

    @cached_property
    def residuals(self) -> pd.Series:
        return self.data.labelled(self.e * self.equation.scale, self.equation.data_rows)

    @property
    def volatility(self) -> pd.Series:
        return self.data.labelled(self.standardised.volatility[0, 0] * self.equation.scale, self.rows)

    @cached_property
    def log_densities(self) -> Array:
        return self.spec.errors.log_density(self.standardised.z[0, 0], self.shape) - np.log(self.volatility.to_numpy())

    @cached_property
    def params(self) -> pd.Series:
        names = [*self.equation.names, *self.spec.variance.names, *self.spec.errors.names]
        # A regressor may have the name of a parameter.
        names = [f"x[{n}]" if n in self.data.exog_names and n in names[i + 1 :] else n for i, n in enumerate(names)]
        return pd.Series(self.likelihood.reported(self.theta), names, name=self.model)

    @cached_property
    def _bound(self) -> list[int]:
        lower, upper = self.likelihood.bounds
        return np.flatnonzero((self.theta <= lower) | (self.theta >= upper)).tolist()

    @cached_property
    def std_errors(self) -> pd.Series:
        """Over the parameters that are off their bounds."""
        free = np.setdiff1d(np.arange(len(self.theta)), self._bound)
        steps = np.diag(1e-6 * np.maximum(np.abs(self.theta), 1e-3))[free]
        slopes = [
            (self.likelihood.reported(self.theta + s) - self.likelihood.reported(self.theta - s)) / (2 * s.sum())
            for s in steps
        ]
        jacobian = np.reshape(slopes, (len(free), len(self.params))).T
        errors = np.linalg.norm(jacobian @ self.likelihood.influence(self.theta, free), axis=1)
        errors = pd.Series(np.where(errors > 0, errors, np.nan), self.params.index, name=self.model)
        return errors.mask(errors.index.isin([self._bound_name(i).split()[-1] for i in self._bound]))

    def _bound_name(self, index: int) -> str:
        blocks = self.likelihood
        if index >= blocks.of_errors.start:
            return self.spec.errors.names[index - blocks.of_errors.start]
        if index >= blocks.of_mean.stop:
            return self.spec.variance.bound_name(index - blocks.of_mean.stop)
        return self.equation.names[index]

    @property
    def capped(self) -> list[str]:
        return [self.spec.variance.bound_name(index) for index in self.spec.variance.capped(self.variance_theta)]

    @cached_property
    def _variance_cautions(self) -> list[str]:
        z = self.standardised.z[0, 0]
        return self.spec.variance.cautions(self.variance_theta, self.law_errors, z, self.likelihood.ranges)

    @property
    def prediction_cautions(self) -> list[str]:
        return [*super().prediction_cautions, *self._variance_cautions, *self.equation.cautions(self.theta)]

    def _cautions(self, converged: bool) -> list[str]:
        bound = {index: self._bound_name(index) for index in self._bound}
        if self.spec.errors.is_lightest(self.shape):
            bound[self.likelihood.of_errors.start] += " (the tails look normal)"
        return [
            *([] if converged else [base.NOT_CONVERGED]),
            *self._variance_cautions,
            *self.data.regressor_cautions,
            *self.equation.cautions(self.theta),
            *base.bound_warning([name for name in bound.values() if name not in self.capped]),
            *self.spec.errors.cautions(self.shape),
        ]

    def in_working_units(self, values: Array) -> Array:
        return (
            self.spec.mean.differenced(self.equation.on_calendar(values.T)) - self.equation.centre
        ) / self.equation.scale

    def in_data_units(self, paths: Array) -> Array:
        """With any differences undone, from the data's first values."""
        changes, mean = self.equation.centre + self.equation.scale * paths, self.spec.mean
        return mean.integrated(changes, self.equation.levels[: len(mean.differencing) - 1], keep_past=True)

    def simulate(self, shocks: Array) -> Array:
        z, first = shocks[:, 0], self.standardised.volatility[0, 0]
        with np.errstate(all="ignore"):
            h = self.spec.variance.simulated(
                self.variance_theta, z, self._typical_variance if self.burn_in else first[0] ** 2
            )
            return self._values_along(z, h)[:, None]

    def _values_along(self, z: Array, h: Array) -> Array:
        """The values (path × time, less the burn-in) that these shocks give with these variances of the law."""
        if len(self.equation.variance_x):
            h = h * self.equation.variance_factor(self.theta, z.shape[1])
        length = z.shape[1] - self.burn_in + self._unpredicted + self.skipped
        return self.equation.paths(self.theta, z * np.sqrt(h), h, length)

    def errors_from(self, z: Array, from_start: bool) -> Array:
        """In the data's units, for a model with no more of a mean than a constant."""
        variance = self.standardised.volatility[0, 0, 0] ** 2 if from_start else self._typical_variance
        with np.errstate(all="ignore"):
            h = self.spec.variance.simulated(self.variance_theta, np.ascontiguousarray(z), variance)
            return self.in_data_units(self.equation.paths(self.theta, z * np.sqrt(h), h, z.shape[1]))

    @property
    def linear_mean(self) -> LinearMean | None:
        mean, equation = self.equation.mean, self.equation
        if not equation.ar or equation.dynamic_terms > equation.ar or mean.windows or len(equation.x):
            return None
        if mean.lags or equation.gaps:
            return None
        lags = lagged(equation.y, equation.ar)
        regressors = np.vstack([equation.rows[:, equation.ar :], lags])
        return LinearMean(equation.y[None, equation.ar :], regressors, lags[:MOST_DELAYS])

    @cached_property
    def _typical_variance(self) -> float:
        return float(np.median(self.standardised.volatility / np.sqrt(self._factor[self.skipped :])) ** 2)

    def _refitted(self, paths: Array) -> PathFits:
        return self.likelihood.fit(paths, self.theta)

    def refit(self, paths: Array) -> Residuals:
        return self._of_converged(self._refitted(np.ascontiguousarray(paths[:, 0])))

    def _of_converged(self, fitted: PathFits) -> Residuals:
        residuals = self._describe(fitted)
        return residuals if fitted.converged.all() else residuals.take(fitted.converged > 0)

    @property
    def can_forecast(self) -> bool:
        return not (self.data.exog_names or self.data.variance_exog_names)

    def _projection(self, longer: Observations) -> Projection:
        return Projection(self.likelihood, self.theta, self.law_errors, longer)

    def forecast_table(self, steps: int, level: float, exog: Any = None, variance_exog: Any = None) -> pd.DataFrame:
        predicting.require_valid(steps, level)
        return self._projection(predicting.with_future(self.data, steps, exog, variance_exog)).forecast(level)

    def future_paths(self, steps: int, exog: Any = None, variance_exog: Any = None) -> Array:
        predicting.require_steps(steps)
        return self._projection(predicting.with_future(self.data, steps, exog, variance_exog)).paths()

    def futures(self, simulation: predicting.Simulation) -> predicting.Futures:
        longer = predicting.with_future(self.data, simulation.steps, simulation.exog, simulation.variance_exog)
        residuals = self.shock_pool[0] if simulation.own_residuals else None
        return self._projection(longer).futures(simulation.refitted, residuals)

    def futures_along(self, shocks: Array, refitted: Array | None) -> predicting.Futures:
        """The values to come under these standardised shocks (path × step), for one of several series."""
        longer = predicting.with_future(self.data, shocks.shape[1], None)
        return self._projection(longer).futures(refitted, None, np.ascontiguousarray(shocks))

    def predictions(self, longer: Observations) -> predicting.Predictions:
        filled = self._filled_like_the_fit(longer)
        ahead = self._projection(filled).predictions()
        if filled is longer:
            return ahead
        places = longer.places - len(self.data.values)
        observed = places[places >= 0]
        return replace(ahead, mean=ahead.mean[observed], volatility=ahead.volatility[observed])

    def _filled_like_the_fit(self, longer: Observations) -> Observations:
        """Fill the gaps, if this model must. One after the fitted values takes its prediction, so as not to peek."""
        if not (longer.gaps and _fills_gaps(self.spec)):
            return longer
        filled, known = longer.filled(self.spec.mean.period), len(self.data.values)
        values = np.r_[self.data.values, filled.values[known:]]
        for place in np.setdiff1d(np.arange(known, len(values)), longer.places):
            so_far = replace(filled, values=values).first(place + 1)
            values[place] = self._projection(so_far).predictions().mean[-1]
        return replace(filled, values=values)

    def point_forecast(self, longer: Observations, steps: int, exog: Any = None, variance_exog: Any = None) -> Array:
        known = self._filled_like_the_fit(longer)
        return self._projection(predicting.with_future(known, steps, exog, variance_exog)).calm_path(steps)[:, None]

    def news_impact(self, shocks: Array) -> Array | None:
        if not self.spec.variance.moves:
            return None
        # A calm history of average-sized shocks with alternating signs, then the shock in question.
        calm, scale = np.resize([1.0, -1.0], _CALM_PERIODS) * np.sqrt(self.presample), self.equation.scale
        histories = (np.r_[calm, shock / scale, 0.0] for shock in shocks)
        impact = [self.spec.variance.filtered(self.variance_theta, e, self.presample)[0][-1] for e in histories]
        return np.array(impact) * scale**2

    @property
    def is_least_squares(self) -> bool:
        is_weighted = self.spec.variance.moves or self.spec.errors.names or len(self.equation.variance_x)
        return not (is_weighted or self.spec.is_exact)

    def weighted_residuals(self, weights: Array) -> Array:
        if not self.equation.is_exact:
            return weighted_residuals(self.equation, self.theta, weights)
        return self._conditional_residuals(weights)

    def _conditional_residuals(self, weights: Array) -> Array:
        """By conditional least squares, which has no residuals for the first values; there this fit's stand in."""
        conditional = SingleFit(self.spec, self.data, conditional=True)
        padded = np.pad(weights, ((0, 0), (max(conditional.nobs - self.nobs, 0), 0)), constant_values=1.0)
        refitted = conditional.weighted_residuals(padded[:, -conditional.nobs :])[:, -self.nobs :]
        first = np.tile(self.e[self.skipped :][: self.nobs - refitted.shape[1]], (len(weights), 1))
        return np.hstack([first, refitted])
