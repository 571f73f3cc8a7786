"""A system whose errors have a volatility model for each series, and constant or dynamic correlations.

It is fitted in steps, as is usual: the mean by least squares, each residual series with its own law and a correction
to its intercept, and then the correlations.
"""

from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from portcore.errors import FitError
from portcore.kernels import Array
from portcore.models import base, predicting
from portcore.models.estimation.optimiser import REFIT_TOLERANCE
from portcore.models.estimation.refits import PathFits
from portcore.models.means.mean import Mean
from portcore.models.observations import Observations
from portcore.models.residuals import Residuals
from portcore.models.specs.spec import Spec, SystemSpec
from portcore.models.system.correlation import Correlated, correlate, filtered, fit_correlations
from portcore.models.system.dynamics import Dynamics
from portcore.models.system.family import SystemFit
from portcore.models.system.projection import Errors
from portcore.models.system.regression import Solution
from portcore.models.univariate.single import SingleFit

_STARTS = ((0.01, 0.99), (0.05, 0.9), (0.1, 0.3))
_SINGULAR = 1e-4


class CorrelatedFit(SystemFit):
    def __init__(self, spec: SystemSpec, data: Observations) -> None:
        super().__init__(spec, data)
        self._require_regular(self.solution.covariance, _SINGULAR)
        self.margins = [self._margin(name, e) for name, e in zip(data.names, self.solution.residuals, strict=True)]
        self.burn_in = self.burn_in and max(self.burn_in, spec.variance.burn_in)
        fitted = [margin.likelihood.at(margin.theta) for margin in self.margins]
        self._u = np.concatenate([each.z for each in fitted])
        tails = [np.mean([margin.shape[0] for margin in self.margins])] if spec.errors.names else []
        starts = [np.r_[start, tails] for start in (_STARTS if spec.is_dynamic else [()])]
        tried = [fit_correlations(self._u[None], start, spec.is_dynamic, REFIT_TOLERANCE) for start in starts]
        best = max(tried, key=lambda each: round(each.loglik[0], 2))
        self._joint = joint = fit_correlations(self._u[None], best.theta[0], spec.is_dynamic, 1e-8)
        if not np.isfinite(joint.loglik[0]):
            raise FitError(f"{spec} has no finite likelihood on these series. Try a simpler model.")
        self.standardised = self._together([self.solution], fitted, joint)
        self.loglik = float(self.log_densities.sum())
        self.warnings += [
            f"{margin.data.names[0]}: {warning}" for margin in self.margins for warning in margin.warnings
        ]
        self.warnings += [] if joint.converged[0] else [base.NOT_CONVERGED]
        if spec.is_dynamic and not joint.theta[0, 0]:
            self.warnings.append("The correlations do not move: a is 0, so b means nothing. CCC will do.")

    def _margin(self, name: str, e: Array) -> SingleFit:
        spec = Spec(Mean(const=self.spec.has_intercept), self.spec.variance, self.spec.errors)
        try:
            return SingleFit(spec, Observations(e[:, None], self.data.index[-len(e) :], (name,)))
        except FitError as error:
            raise FitError(f"Series {name!r}: {error}") from None

    def _together(self, solutions: list[Solution], margins: list[PathFits], joint: Correlated) -> Residuals:
        count, level = len(solutions), int(self.spec.has_intercept)
        volatility = np.stack([each.volatility for each in margins], axis=1)
        by_mean = np.stack([each.regressors for each in solutions]) / np.exp(np.log(volatility).mean(axis=1))[:, None]
        by_variance = [np.zeros_like(by_mean), *(each.by_variance[:, level:] for each in margins), joint.slopes]
        return Residuals(
            z=joint.z,
            mean_gradient=by_mean,
            variance_gradient=np.concatenate(by_variance, axis=1),
            volatility=volatility,
            scores=np.stack([each.scores for each in margins], axis=1),
            law_shape=joint.theta[:, 2 * self.spec.is_dynamic :],
            bias=np.empty((count, 0)),
            dynamic_terms=self.dynamic_terms,
            law=self.spec.errors,
            estimates=self._estimates(solutions, margins, joint),
        )

    def _estimates(self, solutions: list[Solution], margins: list[PathFits], joint: Correlated) -> Array:
        """Fit × parameter: the mean's, each series' own, and the correlations'.

        A refit's correction to an intercept offsets the error of least squares, so its change goes with the mean's.
        """
        means, thetas = [Dynamics.of(self.spec, each) for each in solutions], [each.theta.copy() for each in margins]
        if self.spec.has_intercept:
            for series, (margin, own) in enumerate(zip(self.margins, thetas, strict=True)):
                fitted_correction = margin.params.iloc[0]
                for dynamics, theta in zip(means, own, strict=True):
                    dynamics.weights[:, series, 0] += margin.likelihood.reported(theta)[0] - fitted_correction
                own[:, 0] = margin.theta[0]
        return np.hstack([[each.packed for each in means], *thetas, joint.theta])

    @property
    def _weights(self) -> tuple[float, float]:
        return self._weights_at(self._joint.theta[0])

    def _weights_at(self, theta: Array) -> tuple[float, float]:
        a, share = theta[:2] if self.spec.is_dynamic else (0.0, 0.0)
        return float(a), float(share * (1 - a))

    @cached_property
    def _target(self) -> Array:
        return np.asarray(self._u @ self._u.T / self.nobs)

    @property
    def log_densities(self) -> Array:
        return np.asarray(self._joint.densities[0] - np.log(self.volatility.to_numpy()).sum(axis=1))

    @cached_property
    def residuals(self) -> pd.DataFrame:
        return self.data.labelled(np.column_stack([margin.residuals for margin in self.margins]))

    @property
    def volatility(self) -> pd.DataFrame:
        return self.data.labelled(np.column_stack([margin.volatility for margin in self.margins]))

    @property
    def correlations(self) -> pd.DataFrame:
        pairs = combinations(enumerate(self.data.names), 2)
        by_pair = {f"{one} & {other}": self._joint.correlations[j, i] for (i, one), (j, other) in pairs}
        return pd.DataFrame(by_pair, self.data.index[-self.nobs :])

    def _of_margins(self, what: str) -> pd.Series:
        """Their own degrees of freedom only served to fit them, unless the volatility model reads those too."""
        unused = 0 if self.spec.variance.borrowed else len(self.spec.errors.names)
        parts = (
            getattr(m, what)
            .iloc[int(self.spec.has_intercept) : len(m.params) - unused]
            .add_prefix(f"{m.data.names[0]}: ")
            for m in self.margins
        )
        return pd.concat(parts)

    @cached_property
    def params(self) -> pd.Series:
        linear, names = self._coefficients.copy(), self.data.names
        if self.spec.has_intercept:
            per_regime = self.solution.coefficients.shape[1] // self.spec.regimes
            shifts = np.repeat([margin.params.iloc[0] for margin in self.margins], self.spec.regimes)
            linear.iloc[: self.solution.coefficients.size : per_regime] += shifts
        levels = np.corrcoef(self._u) if self.spec.is_dynamic else self._joint.correlations[..., 0]
        joint = {f"rho[{names[i]}, {names[j]}]": levels[j, i] for i, j in combinations(range(len(names)), 2)}
        joint |= dict(zip("ab", self._weights, strict=True)) if self.spec.is_dynamic else {}
        joint |= dict(
            zip(self.spec.errors.names, self.spec.errors.reported(self.standardised.law_shape[0]), strict=True)
        )
        return pd.concat([linear, self._of_margins("params"), pd.Series(joint)]).rename(self.model)

    @cached_property
    def std_errors(self) -> pd.Series:
        """Each step's own, given the steps before. The correlations' parameters have none."""
        return (
            pd.concat([self._coefficient_errors, self._of_margins("std_errors")])
            .reindex(self.params.index)
            .rename(self.model)
        )

    @property
    def n_params(self) -> int:
        size, each = self.data.n_series, len(self.spec.variance.bounds) + self.spec.variance.borrowed
        return super().n_params + size * (each - 1) + self._joint.theta.shape[1]

    def law_shocks(self, rng: np.random.Generator, count: int) -> Array:
        """The series of a multivariate t share one scale."""
        shocks = rng.standard_normal((count, self.data.n_series, self.burn_in + self.nobs))
        if not self.spec.errors.names:
            return shocks
        nu = 1 / self.standardised.law_shape[0, 0]
        return np.asarray(shocks * np.sqrt((nu - 2) / rng.chisquare(nu, (count, 1, shocks.shape[2]))))

    def _errors(self, shocks: Array) -> Array:
        u = correlate(shocks, self._target, *self._weights)
        for series, margin in enumerate(self.margins):
            u[:, series] = margin.errors_from(u[:, series], from_start=not self.burn_in)
        return u

    def _future_errors(self, shocks: Array, refitted: Array | None = None) -> Errors:
        """The variances and the correlations go on from where the data leaves them, at each refit's parameters."""
        of_margins: list[Any] = [None] * len(self.margins)
        joint = self._joint.theta
        if refitted is not None:
            *of_margins, joint = np.split(refitted, np.cumsum([len(each.theta) for each in self.margins]), axis=1)
        shares = []
        for theta, share in zip(joint, np.array_split(shocks, len(joint)), strict=True):
            a, b = self._weights_at(theta)
            shares.append(correlate(share, self._target, a, b, filtered(self._u, self._target, a, b)[-1]))
        u = np.concatenate(shares)
        own = [margin.futures_along(u[:, i], of_margins[i]) for i, margin in enumerate(self.margins)]
        return Errors(
            np.stack([each.paths[..., 0] for each in own], axis=1),
            np.stack([each.mean[:, 0] for each in own]),
            np.stack([each.volatility[:, 0] for each in own]),
        )

    @property
    def _mean_error(self) -> Array:
        """The corrections to the intercepts."""
        return np.array([margin.params.iloc[0] if self.spec.has_intercept else 0.0 for margin in self.margins])

    def predictions(self, longer: Observations) -> predicting.Predictions:
        e, count = self._errors_over(longer), len(longer.values) - len(self.data.values)
        own = [
            margin.predictions(Observations(row[:, None], longer.index[-len(row) :], margin.data.names))
            for margin, row in zip(self.margins, e, strict=True)
        ]
        surprises = e[:, -count:] - [each.mean for each in own]
        volatility = np.array([each.volatility for each in own])
        q = filtered(np.hstack([self._u, surprises / volatility]), self._target, *self._weights)[self.nobs : -1]
        spread = np.sqrt(np.einsum("tii->ti", q))
        return predicting.Predictions(
            longer.values[-count:] - surprises.T,
            volatility.T,
            self.spec.errors,
            self.standardised.law_shape[0],
            tuple(f"{name}: {text}" for name, each in zip(longer.names, own, strict=True) for text in each.cautions),
            q / spread[:, None] / spread[..., None],
        )

    @property
    def prediction_cautions(self) -> list[str]:
        own = [f"{m.data.names[0]}: {caution}" for m in self.margins for caution in m.prediction_cautions]
        return [*super().prediction_cautions, *own]

    def refit(self, paths: Array) -> Residuals:
        if not (solutions := self._solutions(paths)):
            return self.standardised.take(slice(0))
        e = np.stack([solution.residuals for solution in solutions], axis=1)
        margins = [m.likelihood.fit(m.in_working_units(own.T), m.theta) for m, own in zip(self.margins, e, strict=True)]
        kept = np.flatnonzero(np.all([each.converged for each in margins], axis=0))
        if not len(kept):
            return self.standardised.take(slice(0))
        margins = [PathFits._make(part[kept] for part in each) for each in margins]
        u = np.stack([each.z for each in margins], axis=1)
        joint = fit_correlations(u, self._joint.theta[0], self.spec.is_dynamic, REFIT_TOLERANCE)
        return self._together([solutions[i] for i in kept], margins, joint).take(joint.converged > 0)
