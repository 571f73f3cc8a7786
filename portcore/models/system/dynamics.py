"""A fitted system as a VAR in levels for each regime, which is the form that runs forward."""

from dataclasses import dataclass, replace

import numpy as np

from portcore.kernels import Array
from portcore.kernels.compiler import kernel
from portcore.models.specs.spec import SystemSpec
from portcore.models.system.regression import Solution


@kernel
def _run_forward(lags: Array, drifts: Array, switch: Array, delay: int, thresholds: Array, paths: Array) -> None:
    """Add the conditional mean to the errors that end `paths`. `drifts` (regime × series × time) are for those."""
    n_series, first = paths.shape[1], paths.shape[2] - drifts.shape[2]
    for path in range(paths.shape[0]):
        y = paths[path]
        for t in range(first, y.shape[1]):
            variable = 0.0
            for j in range(switch.size):
                variable += switch[j] * y[j, t - delay]
            regime = 0
            for k in range(thresholds.size):
                regime += variable > thresholds[k]
            coefficients = lags[regime]
            for i in range(n_series):
                mean = drifts[regime, i, t - first]
                for term in range(coefficients.shape[1]):
                    mean += coefficients[i, term] * y[term % n_series, t - 1 - term // n_series]
                y[i, t] += mean


@dataclass(frozen=True)
class Dynamics:
    """y = weights · (what is known in advance) + lags · (past values) + error, in the regime that `switch` picks."""

    lags: Array  # regime × series × (every series at lag 1, at lag 2, …)
    weights: Array  # regime × series × term, with the constant first
    switch: Array  # the threshold variable's weight on each series
    delay: int
    thresholds: Array

    @classmethod
    def of(cls, spec: SystemSpec, solution: Solution) -> "Dynamics":
        size, count, vectors = len(solution.coefficients), spec.regimes, solution.vectors
        by_regime = solution.coefficients.reshape(size, count, -1).swapaxes(0, 1)
        edges = np.cumsum([spec.has_intercept, len(vectors), size * spec.lags])
        constant, loadings, own, outside = np.split(by_regime, edges, axis=2)
        lags, long_run = np.zeros((count, size, size * (spec.lags + spec.corrects_errors))), loadings @ vectors
        lags[..., : own.shape[2]] = own
        if spec.corrects_errors:
            lags[..., :size] += np.eye(size) + long_run[..., :size]
            lags[..., size:] -= own
        weights = np.concatenate([constant.sum(axis=2, keepdims=True), long_run[..., size:], outside], axis=2)
        switch = vectors[0, :size].copy() if spec.corrects_errors else np.ones(int(spec.has_regimes))
        return cls(lags, weights, switch, spec.delay, solution.thresholds)

    @property
    def packed(self) -> Array:
        """All that a refit changes, as one vector."""
        return np.r_[self.lags.ravel(), self.weights.ravel(), self.thresholds]

    def unpacked(self, packed: Array) -> "Dynamics":
        lags, weights, thresholds = np.split(packed, np.cumsum([self.lags.size, self.weights.size]))
        return replace(
            self, lags=lags.reshape(self.lags.shape), weights=weights.reshape(self.weights.shape), thresholds=thresholds
        )

    @property
    def is_stationary(self) -> bool:
        """Whether a single regime has all its roots inside the unit circle."""
        size, width = self.lags.shape[1:]
        if not width:
            return True
        companion = np.vstack([self.lags[0], np.eye(width - size, width)])
        return bool(np.abs(np.linalg.eigvals(companion)).max() < 1)

    def run(self, past: Array, errors: Array, known: Array) -> Array:
        """The past (series × time) and then the values that these errors (path × series × time) lead to.

        `known` (term × time) is for the periods of the errors.
        """
        start = np.broadcast_to(past, (len(errors), *past.shape))
        paths = np.ascontiguousarray(np.concatenate([start, errors], axis=2))
        drifts, thresholds = np.ascontiguousarray(self.weights @ known), np.ascontiguousarray(self.thresholds)
        _run_forward(np.ascontiguousarray(self.lags), drifts, self.switch, self.delay, thresholds, paths)
        return paths
