"""VAR, VECM, SETAR, threshold VAR and Hansen and Seo's threshold VECM as one family."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from portcore.errors import FitError
from portcore.kernels import Array
from portcore.models import base, predicting
from portcore.models.base import Fit
from portcore.models.linear import LinearMean
from portcore.models.observations import Observations
from portcore.models.residuals import Residuals
from portcore.models.specs.spec import SystemSpec
from portcore.models.system import projection
from portcore.models.system.dynamics import Dynamics
from portcore.models.system.known import Known
from portcore.models.system.projection import Errors, Projection
from portcore.models.system.regression import Solution, johansen, presample, profile, regression, smallest_regime, solve
from portcore.models.system.threshold_search import BetaSearch, Surface, surface, with_a_free_threshold

_FEW_PATHS = 500  # and their mirror images, for a mean alone
_REGIMES = {1: (), 2: ("lower", "upper"), 3: ("lower", "middle", "upper")}


class SystemFit(Fit):
    spec: SystemSpec
    batch_limit = 20

    def __init__(self, spec: SystemSpec, data: Observations) -> None:
        self.spec, self.data = spec, data
        self._y = np.ascontiguousarray(data.values.T)
        self._known = Known.of(spec, data)
        self._require_suitable()
        self.warnings = []
        # A system that trends, or follows the calendar or regressors, has no steady state to reach.
        self.burn_in = 0 if spec.corrects_errors or self._known.varies else 100
        self.vectors = self._search_beta() if self._searches_beta else self._linear_vectors(self._y)
        self.problem = regression(spec, self._y, self.vectors, self._known)
        self.solution = solve(spec, self.problem)
        self._require_regular(self.solution.covariance, 1e-10)
        self.standardised = self._describe(self.solution)
        self.log_det = float(np.linalg.slogdet(self.solution.covariance)[1])
        self.loglik = -self.nobs / 2 * (data.n_series * float(np.log(2 * np.pi) + 1) + self.log_det)

    @property
    def _searches_beta(self) -> bool:
        return self.spec.kind == "TVECM" and self.spec.beta is None and self.data.n_series == 2

    def _require_suitable(self) -> None:
        spec, n_series = self.spec, self.data.n_series
        if spec.kind == "SETAR" and n_series > 1:
            raise FitError(f"{spec} is for one series. For several, use TVAR({spec.lags}).")
        if spec.kind not in ("SETAR", "TVAR") and n_series == 1:
            raise FitError(f"{spec} needs two or more series. For one, use AR or SETAR.")
        if spec.correlation and n_series == 1:
            raise FitError(f"{spec} needs two or more series. For one, leave out {spec.correlation}.")
        if spec.beta is not None and n_series != 2:
            raise FitError(f"{spec} fixes a single beta, which needs exactly two series. Leave beta out.")
        if spec.corrects_errors and spec.rank >= n_series:
            raise FitError(f"{spec} needs a rank below the number of series ({n_series}). Lower it, or use VAR.")
        if spec.has_regimes and spec.restricted:
            raise FitError(f"{spec} cannot restrict its constant or its trend. Leave restricted out, or use VECM.")
        per_regime = spec.has_intercept + spec.rank * spec.corrects_errors + spec.lags * n_series
        per_regime += len(self._known.outside)
        base.require_enough(spec, self._y.shape[1] - presample(spec), per_regime * spec.regimes)

    def _require_regular(self, covariance: Array, least: float) -> None:
        spread = np.sqrt(np.diag(covariance))
        if not (spread > 1e-9 * self._y.std(axis=1)).all():
            raise base.exact_fit_error(self.spec)
        values, vectors = np.linalg.eigh(covariance / np.outer(spread, spread))
        if values[0] < least:
            involved = [
                repr(name) for name, weight in zip(self.data.names, vectors[:, 0], strict=True) if abs(weight) > 0.02
            ]
            raise FitError(
                f"Under {self.spec} the errors of {' and '.join(involved)} move almost exactly together, so their "
                "correlation matrix is singular or nearly so. Remove one of those series."
            )

    def _linear_vectors(self, y: Array) -> Array:
        if not self.spec.corrects_errors:
            return np.empty((0, len(y)))
        if self.spec.beta is None:
            return johansen(self.spec, y, self._known)
        given = np.array([[1.0, -self.spec.beta]])
        return np.c_[given, johansen(self.spec, y, self._known, given)[:, 1:]] if self.spec.restricted else given

    def _search_beta(self) -> Array:
        beta, cautions = BetaSearch(self.spec, self._y, self._known).best()
        self.warnings += cautions
        return np.array([[1.0, -beta]])

    @property
    def threshold_range(self) -> Array:
        """The least and the greatest threshold that could be fixed at this β, and leave both regimes enough values."""
        needed = smallest_regime(replace(self.spec, threshold=self.threshold), self.problem)
        ordered = np.sort(self.problem.threshold_variable)
        return np.array([ordered[needed - 1], ordered[-needed - 1]])

    @cached_property
    def surface(self) -> Surface:
        """What the search sees. It has a single row unless there is one β to vary."""
        if self.spec.kind == "TVECM" and self.data.n_series == 2:
            return BetaSearch(self.spec, self._y, self._known).surface(self.threshold)
        return surface(np.array([np.nan]), [profile(with_a_free_threshold(self.spec), self.problem)], self.threshold)

    def _describe(self, solution: Solution) -> Residuals:
        e = solution.residuals
        spread = np.sqrt(np.mean(e**2, axis=1, keepdims=True))
        if not (spread[:, 0] > 1e-9 * self._y.std(axis=1)).all():
            raise base.exact_fit_error(self.spec)
        # The symmetric root of the correlation matrix: neither the units nor the order of the series matter.
        eigenvalues, basis = np.linalg.eigh(solution.covariance / (spread * spread.T))
        if eigenvalues[0] < 1e-10:
            raise base.exact_fit_error(self.spec)
        z = (basis / np.sqrt(eigenvalues)) @ basis.T @ (e / spread)
        described = Residuals.of_least_squares(z[None], (solution.regressors / spread[0])[None], self.dynamic_terms)
        return replace(described, estimates=np.r_[Dynamics.of(self.spec, solution).packed, spread[:, 0]][None])

    @property
    def dynamic_terms(self) -> int:
        return self.data.n_series * (self.data.n_series * self.spec.lags + len(self.vectors))

    @property
    def linear_mean(self) -> LinearMean | None:
        spec, problem = self.spec, self.problem
        if spec.has_regimes or (spec.rank > 1 if spec.corrects_errors else not spec.lags):
            return None
        if self._known.varies or spec.restricted:  # the test's alternative lets every term switch, and these cannot
            return None
        if spec.corrects_errors:
            return LinearMean(problem.targets, problem.regressors, problem.threshold_variable[None], True)
        # Each series' first lag, so that their order does not matter.
        return LinearMean(
            problem.targets, problem.regressors, problem.regressors[int(spec.const) :][: self.data.n_series]
        )

    @property
    def threshold(self) -> float:
        return float(self.solution.thresholds[0]) if self.spec.has_regimes else np.nan

    @property
    def beta(self) -> float:
        """The cointegrating coefficient of two series: w = first − β · second."""
        return float(-self.vectors[0, 1])

    @property
    def regime_counts(self) -> dict[str, int]:
        return dict(zip(_REGIMES[self.spec.regimes], np.bincount(self.solution.regime).tolist(), strict=False))

    @property
    def bootstrap_note(self) -> str:  # type: ignore[override]
        held = "The regressors are held fixed." if self.data.exog_names else ""
        return f"{self._what_is_refitted} {held}".strip()

    @property
    def _what_is_refitted(self) -> str:
        spec = self.spec
        if not spec.has_regimes:
            return (
                f"For {spec.kind} the bootstrap re-estimates beta."
                if spec.corrects_errors and spec.beta is None
                else ""
            )
        verb = "re-estimates the threshold" if spec.threshold is None else "keeps the fixed threshold"
        return f"For {spec.kind} the bootstrap {verb}{' and holds beta' if spec.corrects_errors else ''}."

    @cached_property
    def _labels(self) -> list[str]:
        spec, names = self.spec, self.data.names
        change = "Δ" if spec.corrects_errors else ""
        terms = ["const"] * spec.has_intercept
        terms += [f"w{i + 1 if spec.rank > 1 else ''}[-1]" for i in range(len(self.vectors))]
        terms += [f"{change}{name}[-{lag}]" for lag in range(1, spec.lags + 1) for name in names]
        terms += self._known.outside_names
        regimes = [f"{name}: " for name in _REGIMES[spec.regimes]] or [""]
        return [f"{regime}{change}{name} ~ {term}" for name in names for regime in regimes for term in terms]

    @cached_property
    def params(self) -> pd.Series:
        return self._coefficients

    @cached_property
    def _coefficients(self) -> pd.Series:
        """Coefficients by equation and regime, then β and the threshold, which have no standard errors."""
        values: dict[str, float] = dict(zip(self._labels, self.solution.coefficients.ravel(), strict=True))
        for i, vector in enumerate(self.vectors):
            for name, weight in list(zip(self.data.names, vector, strict=False))[self.spec.rank :]:
                values["beta" if self.data.n_series == 2 else f"beta[w{i + 1}, {name}]"] = -weight
            for name, weight in zip(self._known.inside_names, vector[self.data.n_series :], strict=True):
                values[f"w{i + 1 if self.spec.rank > 1 else ''} ~ {name}"] = weight
        values |= dict(zip(("threshold", "upper"), self.solution.thresholds, strict=False))
        return pd.Series(values, name=self.model)

    @cached_property
    def std_errors(self) -> pd.Series:
        return self._coefficient_errors

    @property
    def _coefficient_errors(self) -> pd.Series:
        """Eicker–White errors, given β and the threshold."""
        lengths = np.linalg.norm(self.solution.regressors, axis=1, keepdims=True)
        influence = np.linalg.pinv((self.solution.regressors / lengths).T) / lengths
        errors = np.sqrt(self.solution.residuals**2 @ influence.T**2)
        return pd.Series(errors.ravel(), self._labels, name=self.model).reindex(self._coefficients.index)

    @property
    def n_params(self) -> int:
        fixed = sum(given is not None for given in (self.spec.beta, self.spec.threshold, self.spec.upper))
        return len(self._coefficients) - fixed + self.data.n_series * (self.data.n_series + 1) // 2

    @cached_property
    def residuals(self) -> Any:
        return self.data.labelled(self.solution.residuals.T)

    @property
    def log_densities(self) -> Array:
        return np.asarray(
            -0.5 * (self.data.n_series * np.log(2 * np.pi) + self.log_det + (self.standardised.z[0] ** 2).sum(axis=0))
        )

    @cached_property
    def _dynamics(self) -> Dynamics:
        return Dynamics.of(self.spec, self.solution)

    def in_working_units(self, values: Array) -> Array:
        return values.T

    @cached_property
    def _root(self) -> Array:
        """What turns standardised shocks into errors."""
        return np.asarray(self.solution.residuals @ self.standardised.z[0].T / self.nobs)

    def _errors(self, shocks: Array) -> Array:
        return np.asarray(self._root @ shocks)

    def simulate(self, shocks: Array) -> Array:
        past, known = self._y[:, : presample(self.spec)], self._known.last(shocks.shape[2])
        return self._dynamics.run(past, self._errors(shocks), known)[:, :, self.burn_in :]

    @property
    def can_forecast(self) -> bool:
        return not self.data.exog_names

    def _projection(self, steps: int, exog: Any, variance_exog: Any, longer: Observations | None = None) -> Projection:
        projection.require_room(steps, self.data.n_series)
        data = longer or self.data
        past = data.values[len(data.values) - presample(self.spec) :].T
        known = self._known
        if known.varies:
            known = Known.of(self.spec, predicting.with_future(data, steps, exog, variance_exog))
        return Projection(self.spec, self._dynamics, past, known.last(steps))

    def _future_shocks(self, steps: int, own_residuals: bool = False) -> Array:
        """Path × series × step."""
        law, shape = self.standardised.law, self.standardised.law_shape[0]
        if self.data.n_series == 1:
            return predicting.future_shocks(law, shape, steps, self.shock_pool[0] if own_residuals else None)[:, None]
        if own_residuals:
            return projection.shuffled(projection.residual_points(self.shock_pool), steps)
        return projection.shuffled(
            projection.law_points(self.data.n_series, 1 / shape[0] if law.names else None), steps
        )

    def _future_errors(self, shocks: Array, refitted: Array | None = None) -> Errors:
        """`refitted` (replicate × parameter) has what follows the mean's parameters among the refits' estimates."""
        errors, spread = self._errors(shocks), np.sqrt(np.diag(self.solution.covariance))
        if refitted is not None:
            for share, refitted_spread in zip(np.array_split(errors, len(refitted)), refitted, strict=True):
                # A refit understates the spread as the estimate does, so the truth lies on the other side.
                share *= (spread / refitted_spread)[:, None]
        return Errors(errors, np.zeros(shocks.shape[1:]), np.tile(spread[:, None], shocks.shape[2]))

    @property
    def _is_gaussian(self) -> bool:
        """Whether the values to come are normal, and not only the next one."""
        return not (self.spec.has_regimes or self.spec.variance_moves)

    def future_paths(self, steps: int, exog: Any = None, variance_exog: Any = None) -> Array:
        ahead = self._projection(steps, exog, variance_exog)
        paths = ahead.along(self._future_errors(self._future_shocks(steps)).paths)
        return paths[:, 0] if self.data.n_series == 1 else paths.swapaxes(1, 2)

    def forecast_table(self, steps: int, level: float, exog: Any = None, variance_exog: Any = None) -> pd.DataFrame:
        predicting.require_valid(steps, level)
        ahead, tails = self._projection(steps, exog, variance_exog), np.array([1 - level, 1 + level]) / 2
        errors = self._future_errors(self._future_shocks(steps))
        mean = ahead.mean(errors)
        if self._is_gaussian:
            std_error = ahead.std_errors(self._root)
            limits = mean + ndtri(tails)[:, None, None] * std_error
        else:
            paths = ahead.along(errors.paths)
            std_error, limits = paths.std(axis=0), np.quantile(paths, tails, axis=0)
        tables = {
            name: predicting.table(mean[i], errors.volatility[i], std_error[i], limits[:, i])
            for i, name in enumerate(self.data.names)
        }
        return pd.concat(tables, axis=1) if len(tables) > 1 else tables[self.data.names[0]]

    def futures(self, simulation: predicting.Simulation) -> predicting.Futures:
        ahead = self._projection(simulation.steps, simulation.exog, simulation.variance_exog)
        shocks = self._future_shocks(simulation.steps, simulation.own_residuals)
        own = self._future_errors(shocks)
        if simulation.refitted is None:
            paths = ahead.along(own.paths)
        else:
            refitted = simulation.refitted[: predicting.MOST_ESTIMATES]
            of_mean, of_errors = np.split(refitted, [len(self._dynamics.packed)], axis=1)
            paths = ahead.at_refits(self._future_errors(shocks, of_errors), of_mean)
        is_symmetric = self._is_gaussian and not simulation.own_residuals
        return predicting.Futures(paths.swapaxes(1, 2), ahead.mean(own).T, own.volatility.T, is_symmetric)

    def point_forecast(self, longer: Observations, steps: int, exog: Any = None, variance_exog: Any = None) -> Array:
        """Where there are regimes the mean needs simulating, and it takes the errors' typical size from the fit."""
        ahead, size = self._projection(steps, exog, variance_exog, longer), self.data.n_series
        errors = np.zeros((1, size, steps))
        if self.spec.has_regimes:
            points = self.solution.residuals.T[np.linspace(0, self.nobs - 1, _FEW_PATHS).astype(int)]
            errors = projection.shuffled(np.r_[points, -points], steps)
        return np.asarray(ahead.along(errors + self._mean_error[:, None]).mean(axis=0).T)

    @property
    def _mean_error(self) -> Array:
        return np.zeros(self.data.n_series)

    def _errors_over(self, longer: Observations) -> Array:
        """Series × time, for the fitted periods and the later ones, at these estimates."""
        later = regression(self.spec, longer.values.T, self.vectors, Known.of(self.spec, longer))
        by_regime = self.solution.coefficients.reshape(self.data.n_series, self.spec.regimes, -1)
        regime = self.solution.thresholds.searchsorted(later.threshold_variable) if self.spec.has_regimes else [0]
        coefficients = by_regime[:, regime]
        return np.asarray(later.targets - np.vecdot(coefficients, later.regressors.T))

    def predictions(self, longer: Observations) -> predicting.Predictions:
        e, covariance = self._errors_over(longer)[:, self.nobs :].T, self.solution.covariance
        mean, spread, law = longer.values[-len(e) :] - e, np.sqrt(np.diag(covariance)), self.standardised.law
        if self.data.n_series == 1:
            return predicting.Predictions(mean[:, 0], np.full(len(e), spread[0]), law, np.empty(0))
        correlations = np.tile(covariance / np.outer(spread, spread), (len(e), 1, 1))
        return predicting.Predictions(mean, np.tile(spread, (len(e), 1)), law, np.empty(0), (), correlations)

    def _solutions(self, paths: Array) -> list[Solution]:
        solutions = []
        for y in paths[np.abs(paths).max(axis=(1, 2)) < 1e8 * np.abs(self._y).max()]:
            with suppress(FitError):
                # β converges at rate n, so holding it spares a 300-fold search at no first-order cost.
                vectors = self.vectors if self.spec.has_regimes else self._linear_vectors(y)
                solutions.append(solve(self.spec, regression(self.spec, y, vectors, self._known)))
        return solutions

    def refit(self, paths: Array) -> Residuals:
        batches = [self.standardised.take(slice(0))]
        for solution in self._solutions(paths):
            with suppress(FitError):
                batches.append(self._describe(solution))
        return Residuals.stack(batches)


def systems_among(fits: Iterable[Fit]) -> list[SystemFit]:
    return [fit for fit in fits if isinstance(fit, SystemFit)]
