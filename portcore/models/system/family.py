"""VAR, VECM, SETAR, threshold VAR and Hansen and Seo's threshold VECM as one family."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from portcore.errors import FitError
from portcore.kernels import Array
from portcore.kernels.compiler import kernel
from portcore.models import base
from portcore.models.base import Fit
from portcore.models.observations import Observations
from portcore.models.residuals import Residuals
from portcore.models.spec import SystemSpec
from portcore.models.system.regression import Solution, johansen, presample, profile, regression, solve

BETA_GRID_SIZE = 300


@dataclass(frozen=True)
class Surface:
    """log|Σ̂| (β × threshold), NaN where a regime would be too small."""

    betas: Array
    thresholds: Array
    criteria: Array


@kernel
def _run_forward(levels_form: Array, switch: Array, delay: int, threshold: float, first: int, paths: Array) -> None:
    """Add the conditional mean to the errors that `paths` holds from `first` on."""
    n_series = paths.shape[1]
    for path in range(paths.shape[0]):
        y = paths[path]
        for t in range(first, y.shape[1]):
            variable = 0.0
            for j in range(switch.size):
                variable += switch[j] * y[j, t - delay]
            coefficients = levels_form[0 if variable <= threshold else 1]
            for i in range(n_series):
                mean = coefficients[i, 0]
                for term in range(coefficients.shape[1] - 1):
                    mean += coefficients[i, term + 1] * y[term % n_series, t - 1 - term // n_series]
                y[i, t] += mean


class SystemFit(Fit):
    spec: SystemSpec
    batch_limit = 20

    def __init__(self, spec: SystemSpec, data: Observations) -> None:
        self.spec, self.data = spec, data
        self._y = np.ascontiguousarray(data.values.T)
        self._require_suitable()
        self.warnings = []
        self.burn_in = 0 if spec.corrects_errors else 100  # a trending system has no steady state to reach
        self.vectors = self._search_beta() if self._searches_beta else self._linear_vectors(self._y)
        self.problem = regression(spec, self._y, self.vectors)
        self.solution = solve(spec, self.problem)
        self.sample = self._describe(self.solution)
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
        if spec.beta is not None and n_series != 2:
            raise FitError(f"{spec} fixes a single beta, which needs exactly two series. Leave beta out.")
        if spec.corrects_errors and spec.rank >= n_series:
            raise FitError(f"{spec} needs a rank below the number of series ({n_series}). Lower it, or use VAR.")
        per_regime = spec.const + spec.rank * spec.corrects_errors + spec.lags * n_series
        base.require_enough(spec, self._y.shape[1] - presample(spec), per_regime * (1 + spec.has_regimes))

    def _linear_vectors(self, y: Array) -> Array:
        if not self.spec.corrects_errors:
            return np.empty((0, len(y)))
        return johansen(self.spec, y) if self.spec.beta is None else np.array([[1.0, -self.spec.beta]])

    @cached_property
    def _beta_grid(self) -> Array:
        """Around Johansen's estimate, out to where the equilibrium error would have about twice its variance."""
        vector = johansen(self.spec, self._y)[0]
        reach = (vector @ self._y).std() / self._y[1].std()
        return -vector[1] + reach * np.linspace(-1, 1, BETA_GRID_SIZE)

    def _profile_at(self, beta: float, spec: SystemSpec) -> tuple[Array, Array]:
        return profile(spec, regression(spec, self._y, np.array([[1.0, -beta]])))

    def _search_beta(self) -> Array:
        least = [self._criterion_at(beta) for beta in self._beta_grid]
        best = int(np.argmin(least))
        if best in (0, BETA_GRID_SIZE - 1) and np.isfinite(least[best]):
            self.warnings.append("Beta is at the edge of the searched range; the series may not be cointegrated.")
        # With no admissible point, the middle of the grid lets the solver name the cause.
        return np.array([[1.0, -self._beta_grid[best if least[best] < np.inf else BETA_GRID_SIZE // 2]]])

    def _criterion_at(self, beta: float) -> float:
        if self.spec.threshold is None:
            return float(self._profile_at(beta, self.spec)[1].min())
        try:
            solution = solve(self.spec, regression(self.spec, self._y, np.array([[1.0, -beta]])))
        except FitError:
            return np.inf
        admissible = self.spec.trim <= solution.lower.mean() <= 1 - self.spec.trim
        return float(np.linalg.slogdet(solution.covariance)[1]) if admissible else np.inf

    @cached_property
    def surface(self) -> Surface:
        """What the search sees. It has a single row unless there is one β to vary."""
        searched = replace(self.spec, threshold=None)
        if self.spec.kind == "TVECM" and self.data.n_series == 2:
            betas = self._beta_grid
            profiles = [self._profile_at(beta, searched) for beta in betas]
        else:
            betas, profiles = np.array([np.nan]), [profile(searched, self.problem)]
        allowed = np.concatenate([cuts[np.isfinite(values)] for cuts, values in profiles] + [[self.threshold]])
        grid = np.linspace(allowed.min(), allowed.max(), 200)
        rows = np.array([values[np.searchsorted(cuts, grid).clip(max=len(cuts) - 1)] for cuts, values in profiles])
        return Surface(betas, grid, np.where(np.isfinite(rows), rows, np.nan))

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
        lost = len(e) * (len(e) * self.spec.lags + len(self.vectors))
        return Residuals.of_least_squares(z[None], (solution.regressors / spread[0])[None], lost)

    @property
    def threshold(self) -> float:
        return np.nan if self.solution.threshold is None else self.solution.threshold

    @property
    def beta(self) -> float:
        """The cointegrating coefficient of two series: w = first − β · second."""
        return float(-self.vectors[0, 1])

    @property
    def regime_counts(self) -> dict[str, int]:
        lower = int(self.solution.lower.sum())
        return {"lower": lower, "upper": self.nobs - lower} if self.spec.has_regimes else {}

    @property
    def bootstrap_note(self) -> str:  # type: ignore[override]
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
        terms = ["const"] * spec.const + [f"w{i + 1 if spec.rank > 1 else ''}[-1]" for i in range(len(self.vectors))]
        terms += [f"{change}{name}[-{lag}]" for lag in range(1, spec.lags + 1) for name in names]
        regimes = ["lower: ", "upper: "] if spec.has_regimes else [""]
        return [f"{regime}{change}{name} ~ {term}" for name in names for regime in regimes for term in terms]

    @cached_property
    def params(self) -> pd.Series:
        """Coefficients by equation and regime, then β and the threshold, which have no standard errors."""
        values: dict[str, float] = dict(zip(self._labels, self.solution.coefficients.ravel(), strict=True))
        for i, vector in enumerate(self.vectors):
            for name, weight in list(zip(self.data.names, vector, strict=True))[self.spec.rank :]:
                values["beta" if self.data.n_series == 2 else f"beta[w{i + 1}, {name}]"] = -weight
        if self.spec.has_regimes:
            values["threshold"] = self.threshold
        return pd.Series(values, name=self.model)

    @cached_property
    def std_errors(self) -> pd.Series:
        """Eicker–White errors, given β and the threshold."""
        lengths = np.linalg.norm(self.solution.regressors, axis=1, keepdims=True)
        influence = np.linalg.pinv((self.solution.regressors / lengths).T) / lengths
        errors = np.sqrt(self.solution.residuals**2 @ influence.T**2)
        return pd.Series(errors.ravel(), self._labels, name=self.model).reindex(self.params.index)

    @property
    def n_params(self) -> int:
        fixed = (self.spec.beta is not None) + (self.spec.threshold is not None)
        return len(self.params) - fixed + self.data.n_series * (self.data.n_series + 1) // 2

    @cached_property
    def residuals(self) -> Any:
        return self.data.labelled(self.solution.residuals.T)

    def _levels_form(self) -> Array:
        """Each regime as a VAR in levels: regime × series × (constant, lag 1, lag 2, …)."""
        spec, size, rank = self.spec, self.data.n_series, len(self.vectors)
        form = np.zeros((2, size, 1 + size * (spec.lags + spec.corrects_errors)))
        regimes = np.split(self.solution.coefficients, 1 + spec.has_regimes, axis=1)
        for levels, coefficients in zip(form, (regimes[0], regimes[-1]), strict=True):
            constant, loadings, lags = np.split(coefficients, [int(spec.const), spec.const + rank], axis=1)
            levels[:, 0] = constant.sum(axis=1)
            levels[:, 1 : 1 + lags.shape[1]] = lags
            if spec.corrects_errors:
                levels[:, 1 : 1 + size] += np.eye(size) + loadings @ self.vectors
                levels[:, 1 + size :] -= lags
        return form

    def in_working_units(self, values: Array) -> Array:
        return values.T

    def simulate(self, shocks: Array) -> Array:
        spec, first = self.spec, presample(self.spec)
        colouring = self.solution.residuals @ self.sample.z[0].T / self.nobs
        start = np.broadcast_to(self._y[:, :first], (len(shocks), len(self._y), first))
        paths = np.ascontiguousarray(np.concatenate([start, colouring @ shocks], axis=2))
        switch = self.vectors[0].copy() if spec.corrects_errors else np.ones(int(spec.has_regimes))
        _run_forward(self._levels_form(), switch, spec.delay, self.threshold, first, paths)
        return paths[:, :, self.burn_in :]

    def refit(self, paths: Array) -> Residuals:
        batches = [self.sample.take(slice(0))]
        for y in paths[np.abs(paths).max(axis=(1, 2)) < 1e8 * np.abs(self._y).max()]:
            with suppress(FitError):
                # β converges at rate n, so holding it spares a 300-fold search at no first-order cost.
                vectors = self.vectors if self.spec.has_regimes else self._linear_vectors(y)
                batches.append(self._describe(solve(self.spec, regression(self.spec, y, vectors))))
        return Residuals.stack(batches)
