"""The regression that a system spec stands for, and its least-squares solution."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from portcore.errors import FitError
from portcore.kernels import Array
from portcore.models.base import exact_fit_error
from portcore.models.specs.spec import SystemSpec
from portcore.models.system.grid import threshold_profile
from portcore.models.system.known import Known


@dataclass(frozen=True)
class Regression:
    """Term × time. Regressors: the constant, error-correction terms, lags by series, and what else is known."""

    targets: Array
    regressors: Array
    threshold_variable: Array
    vectors: Array  # rank × (series, then restricted terms): those that made the error-correction terms


@dataclass(frozen=True)
class Solution:
    regressors: Array  # with one copy for each regime, zero outside it
    coefficients: Array  # series × regressor
    residuals: Array
    thresholds: Array
    regime: NDArray[np.int64]  # of each period, from 0 for the lowest
    vectors: Array

    @property
    def covariance(self) -> Array:
        return self.residuals @ self.residuals.T / self.residuals.shape[1]


def presample(spec: SystemSpec) -> int:
    if spec.corrects_errors:
        return spec.lags + 1
    return max(spec.lags, spec.delay) if spec.has_regimes else spec.lags


def regression(spec: SystemSpec, y: Array, vectors: Array, known: Known) -> Regression:
    """`vectors` turn the levels and the restricted terms into error-correction terms; a VAR has none."""
    first, end = presample(spec), y.shape[1]
    source = np.diff(y, prepend=0.0) if spec.corrects_errors else y
    blocks = [np.ones((int(spec.has_intercept), end - first))]
    variable = y[0, first - spec.delay : end - spec.delay]
    if len(vectors):
        blocks.append(vectors @ np.vstack([y[:, first - 1 : -1], known.inside[:, first:]]))
        variable = blocks[-1][0]
    blocks += [source[:, first - lag : end - lag] for lag in range(1, spec.lags + 1)]
    return Regression(source[:, first:], np.vstack([*blocks, known.outside[:, first:]]), variable, vectors)


def smallest_regime(spec: SystemSpec, problem: Regression) -> int:
    needed = len(problem.regressors) + len(problem.targets) + 2
    if spec.threshold is not None:
        return needed
    return max(needed, math.ceil(spec.trim * problem.targets.shape[1] - 1e-9))


def profile(spec: SystemSpec, problem: Regression, inside: NDArray[np.bool_] | None = None) -> tuple[Array, Array]:
    """log|Σ̂| for each way to split the periods, or those `inside` while the others stay one regime."""
    (size, n), rows = problem.targets.shape, (problem.regressors, problem.targets, problem.threshold_variable)
    others = np.zeros((size, size))
    if inside is not None:
        regressors, targets = problem.regressors[:, ~inside], problem.targets[:, ~inside]
        e = targets - least_squares(spec, regressors, targets) @ regressors
        others, rows = e @ e.T, (rows[0][:, inside], rows[1][:, inside], rows[2][inside])
    thresholds, criteria = threshold_profile(*rows, smallest_regime(spec, problem), others)
    return thresholds, criteria - size * np.log(n)


def solve(spec: SystemSpec, problem: Regression) -> Solution:
    """Least squares, at the spec's thresholds or else those with the least log|Σ̂|."""
    thresholds = np.array([given for given in (spec.threshold, spec.upper) if given is not None], dtype=float)
    if spec.has_regimes and not len(thresholds):
        thresholds = _best_thresholds(spec, problem)
    regressors, regime = problem.regressors, thresholds.searchsorted(problem.threshold_variable)
    if spec.has_regimes:
        _require_every_regime(spec, problem, regime)
        regressors = np.vstack([regressors * (regime == each) for each in range(spec.regimes)])
    coefficients = least_squares(spec, regressors, problem.targets)
    residuals = problem.targets - coefficients @ regressors
    return Solution(regressors, coefficients, residuals, thresholds, regime, problem.vectors)


def _best_thresholds(spec: SystemSpec, problem: Regression) -> Array:
    """A second is sought given the first, and then each in turn given the other (Bai 1997; Hansen 1999)."""

    def best(sides: list[NDArray[np.bool_] | None]) -> float:
        thresholds, criteria = np.concatenate([profile(spec, problem, side) for side in sides], axis=1)
        if criteria.min() == np.inf:
            raise FitError(
                f"{spec} finds no threshold that leaves {smallest_regime(spec, problem)} varied observations in "
                "each regime. Use fewer lags, a smaller trim or a longer series."
            )
        return float(thresholds[criteria.argmin()])

    found = [best([None])]
    while spec.has_band and len(found) < 6 and found[-1] not in found[:-1]:
        found.append(best([problem.threshold_variable <= found[-1], problem.threshold_variable > found[-1]]))
    return np.sort(found[-2:])


def _require_every_regime(spec: SystemSpec, problem: Regression, regime: NDArray[np.int64]) -> None:
    count, needed = np.bincount(regime, minlength=spec.regimes).min(), smallest_regime(spec, problem)
    if count < needed:
        low, high = np.sort(problem.threshold_variable)[[needed - 1, -needed]]
        raise FitError(
            f"{spec} leaves a regime with too few observations: {count}, and {needed} are needed. "
            f"Choose a threshold between {low:.4g} and {high:.4g}, or let it be searched."
        )


def least_squares(spec: SystemSpec, regressors: Array, targets: Array) -> Array:
    if not len(regressors):
        return np.empty((len(targets), 0))
    # Unit-length columns make the rank decision independent of the series' units.
    lengths = np.maximum(np.linalg.norm(regressors, axis=1), 1e-300)
    coefficients, _, rank, _ = np.linalg.lstsq(regressors.T / lengths, targets.T, rcond=1e-9)
    if rank < len(regressors):
        raise FitError(
            f"The regressors of {spec} are collinear: one series or term is a lag, a trend or a combination of "
            "the others, or a regime has no variation. Remove it or move the threshold."
        )
    return coefficients.T / lengths


def johansen(spec: SystemSpec, y: Array, known: Known, within: Array | None = None) -> Array:
    """Maximum-likelihood cointegrating vectors, with the identity as their first block.

    They weigh the series, or else the combinations of them in the rows of `within`, and then the restricted terms.
    """
    from scipy.linalg import eigh  # slow to import, and nothing else needs it

    short_run, first = regression(spec, y, np.empty((0, len(y))), known), presample(spec)
    levels = y if within is None else within @ y
    both = np.vstack([short_run.targets, levels[:, first - 1 : -1], known.inside[:, first:]])
    before = np.linalg.norm(both, axis=1)
    both = both - least_squares(spec, short_run.regressors, both) @ short_run.regressors
    lengths = np.linalg.norm(both, axis=1)
    if (lengths <= 1e-9 * before).any():
        raise exact_fit_error(spec)
    changes, levels = np.split(both / lengths[:, None], [len(y)])
    cross = levels @ changes.T
    try:
        explained = cross @ np.linalg.solve(changes @ changes.T, cross.T)
        vectors = eigh(explained, levels @ levels.T)[1][:, ::-1].T[: spec.rank] / lengths[len(y) :]
        return np.linalg.solve(vectors[:, : spec.rank], vectors)
    except np.linalg.LinAlgError:
        raise exact_fit_error(spec) from None
