"""A fit to one series, of any mean, variance law and error law, with results in the user's units."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from portcore.errors import FitError
from portcore.kernels import Array
from portcore.models import base, predicting
from portcore.models.base import Fit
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


class SingleFit(Fit):
    spec: Spec
    skipped = 0  # first residuals that are left out of the tests

    def __init__(self, spec: Spec, data: Observations, conditional: bool = False) -> None:
        self.spec, self.data = spec, data
        self.equation = equation = Equation(spec.mean, data, spec.is_exact and not conditional)
        self.likelihood = likelihood = Likelihood(equation, spec.variance, spec.errors)
        base.require_enough(spec, equation.nobs, likelihood.size)
        notes = (
            [f"BIC chose AR order {equation.ar}, and the bootstrap keeps that order."] if spec.mean.ar is None else []
        )
        self.bootstrap_note = " ".join(notes + (["The regressors are held fixed."] if data.exog_names else []))
        seasonal_memory = 20 * spec.mean.period if any(spec.mean.seasonal) else 0
        self.burn_in = max(spec.variance.burn_in, equation.conditioned_on + seasonal_memory)

        fitted = self._estimate()
        if not np.isfinite(fitted.loglik[0]) or not np.isfinite(fitted.scores).all():
            raise FitError(f"{spec} has no finite likelihood on this series. Try a simpler model.")
        self.theta, self.standardised = fitted.theta[0], self._describe(fitted)
        self.e = fitted.z[0] * fitted.volatility[0]
        if spec.errors.is_heaviest(self.shape):
            base.require_few_ties(spec, spec.mean.differenced(data.values[:, 0]))
        if self.presample < 1e-11:
            raise base.exact_fit_error(spec)
        self.loglik = float(fitted.loglik[0] - equation.nobs * np.log(equation.scale))
        self.warnings = self._cautions(bool(fitted.converged[0]))

    def _estimate(self) -> PathFits:
        return self.likelihood.maximum()

    def _describe(self, fitted: PathFits) -> Residuals:
        return Residuals(
            fitted.z[:, None],
            fitted.by_mean,
            fitted.by_variance,
            fitted.volatility[:, None],
            fitted.scores[:, None],
            fitted.theta[:, self.likelihood.of_errors],
            np.empty((len(fitted.z), 0)) if self.equation.has_level else bias_of(fitted.z[:, None]),
            self.equation.dynamic_terms,
            self.spec.errors,
        )

    @property
    def shape(self) -> Array:
        return self.theta[self.likelihood.of_errors]

    @property
    def variance_theta(self) -> Array:
        return self.theta[self.likelihood.of_variance]

    @cached_property
    def presample(self) -> float:
        return float(np.mean(self.e**2))

    @property
    def settled_spec(self) -> Spec:
        return replace(self.spec, mean=self.equation.mean)

    @property
    def n_params(self) -> int:
        return self.likelihood.size

    @cached_property
    def residuals(self) -> pd.Series:
        return self.data.labelled(self.e * self.equation.scale)

    @property
    def volatility(self) -> pd.Series:
        return self.data.labelled(self.standardised.volatility[0, 0] * self.equation.scale)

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

    def _cautions(self, converged: bool) -> list[str]:
        bound = {index: self._bound_name(index) for index in self._bound}
        if self.spec.errors.is_lightest(self.shape):
            bound[self.likelihood.of_errors.start] += " (the tails look normal)"
        return [
            *([] if converged else [base.NOT_CONVERGED]),
            *self.spec.variance.cautions(self.variance_theta, self.e, self.standardised.z[0, 0]),
            *self.data.regressor_cautions,
            *self.equation.cautions(self.theta),
            *base.bound_warning(list(bound.values())),
            *self.spec.errors.cautions(self.shape),
        ]

    def in_working_units(self, values: Array) -> Array:
        return (self.spec.mean.differenced(values.T) - self.equation.centre) / self.equation.scale

    def in_data_units(self, paths: Array) -> Array:
        """With any differences undone, from the data's first values."""
        changes, mean = self.equation.centre + self.equation.scale * paths, self.spec.mean
        return mean.integrated(changes, self.data.values[: len(mean.differencing) - 1, 0], keep_past=True)

    def simulate(self, shocks: Array) -> Array:
        z, first = shocks[:, 0], self.standardised.volatility[0, 0]
        with np.errstate(all="ignore"):
            h = self.spec.variance.simulated(
                self.variance_theta, z, self._typical_variance if self.burn_in else first[0] ** 2
            )
            length = z.shape[1] - self.burn_in + self.equation.conditioned_on + self.skipped
            return self.equation.paths(self.theta, z * np.sqrt(h), h, length)[:, None]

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
        lags = lagged(equation.y, equation.ar)
        regressors = np.vstack([equation.rows[:, equation.ar :], lags])
        return LinearMean(equation.y[None, equation.ar :], regressors, lags[:MOST_DELAYS])

    @cached_property
    def _typical_variance(self) -> float:
        return float(np.median(self.standardised.volatility) ** 2)

    def _refitted(self, paths: Array) -> PathFits:
        return self.likelihood.fit(paths, self.theta)

    def refit(self, paths: Array) -> Residuals:
        fitted = self._refitted(np.ascontiguousarray(paths[:, 0]))
        residuals = self._describe(fitted)
        return residuals if fitted.converged.all() else residuals.take(fitted.converged > 0)

    @property
    def can_forecast(self) -> bool:
        return not self.data.exog_names

    def forecast(self, steps: int = 10, level: float = 0.95, exog: Any = None) -> pd.DataFrame:
        predicting.require_valid(steps, level)
        return Projection(self.likelihood, self.theta, predicting.with_future(self.data, steps, exog)).forecast(level)

    def predictions(self, longer: Observations) -> predicting.Predictions:
        return Projection(self.likelihood, self.theta, longer).predictions()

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
        return not (self.spec.variance.moves or self.spec.errors.names or self.equation.is_exact)

    def weighted_residuals(self, weights: Array) -> Array:
        return weighted_residuals(self.equation, self.theta, weights)
