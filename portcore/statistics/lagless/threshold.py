"""Is there a threshold at all? Hansen's (1996) sup-F for an AR or a VAR, and Hansen and Seo's (2002) sup-LM for a VECM.

Both are calibrated with the regressors held fixed and each period's residuals given a random sign, which keeps
whatever heteroskedasticity they have.
"""

import numpy as np

from portcore.kernels import Array
from portcore.models.linear import LinearMean
from portcore.statistics.entries import ANY, Entry
from portcore.statistics.linalg import inverse_root

ENTRY = Entry(
    "threshold",
    "Threshold",
    "coefficients that change where a lagged variable crosses a level",
    r"\sup_\gamma\, n\,(\mathrm{SSR}_1 - \mathrm{SSR}_\gamma) / \mathrm{SSR}_\gamma; \quad "
    r"\text{for a VECM, } \sup_\gamma\, S_\gamma' V_\gamma^{-1} S_\gamma \text{ with White's } V",
    "Hansen (1996); Hansen and Seo (2002)",
    scope=ANY,
)
_MOST_THRESHOLDS, _MOST_TERMS, _VALUES_AT_ONCE = 500, 48, 4_000_000


class _Splits:
    """One threshold variable: the scores below each candidate, and the matrices that standardise them."""

    def __init__(self, x: Array, e: Array, variable: Array, trim: float, robust: bool) -> None:
        (size, n), series = x.shape, len(e)
        self.order = np.argsort(variable, kind="stable")
        ordered, least = variable[self.order], max(int(np.ceil(trim * n - 1e-9)), size + 2)
        ends = 1 + np.flatnonzero(np.diff(ordered) > 1e-10 * np.abs(ordered).max())
        ends = ends[(ends >= least) & (ends <= n - least)]
        self.edges = np.r_[0, ends[:: -(-len(ends) // _MOST_THRESHOLDS) or 1], n]
        x = x[:, self.order]
        self.scores = (e[:, None, self.order] * x).reshape(-1, n).T
        # The regressors are orthonormal, so this is both their share below each threshold and its projection.
        below = self._running(x.T, x.T)[:-1]
        self.projections = np.kron(np.eye(series), below)
        covariances = np.kron(np.eye(series), below - below @ below)
        if robust:
            *lower, whole = self._running(self.scores, self.scores)
            cross = np.reshape(lower, self.projections.shape) @ self.projections
            covariances = (
                np.reshape(lower, cross.shape) - cross - cross.mT + self.projections @ whole @ self.projections
            )
        self.roots = inverse_root(np.asarray(covariances, np.float64))

    def _running(self, left: Array, right: Array) -> Array:
        pieces = [left[start:end].T @ right[start:end] for start, end in zip(self.edges, self.edges[1:], strict=False)]
        return np.cumsum(pieces, axis=0)

    def largest(self, signs: Array) -> tuple[Array, Array]:
        """For signs (time × draw), the largest quadratic form, and what the linear model explains."""
        sums = self._running(signs[self.order], self.scores)
        standardised = (sums[:-1] - sums[-1] @ self.projections) @ self.roots
        return (standardised**2).sum(axis=2).max(axis=0, initial=0), (sums[-1] ** 2).sum(axis=1)


def threshold_test(mean: LinearMean, rng: np.random.Generator, draws: int) -> tuple[float, float] | None:
    """The statistic and its p-value; None where the regimes would have too many terms."""
    (series, n), size = mean.targets.shape, len(mean.regressors)
    if series * size > _MOST_TERMS or 4 * (size + 2) > n:
        return None
    x = np.linalg.qr(mean.regressors.T / np.linalg.norm(mean.regressors, axis=1))[0].T
    e = mean.targets - mean.targets @ x.T @ x
    e /= np.linalg.norm(e, axis=1, keepdims=True)
    e = inverse_root(e @ e.T) @ e
    splits = [_Splits(x, e, variable, mean.trim, mean.corrects_errors) for variable in mean.threshold_variables]
    if max(len(each.edges) for each in splits) < 3:
        return None

    def statistics(signs: Array) -> Array:
        forms, explained = np.max([each.largest(signs) for each in splits], axis=0)
        return np.asarray(forms if mean.corrects_errors else n * forms / (1 - (explained + forms) / series))

    observed, step = (
        float(statistics(np.ones((n, 1)))[0]),
        max(_VALUES_AT_ONCE // max(n, _MOST_THRESHOLDS * series * size), 1),
    )
    counts = (min(step, draws - done) for done in range(0, draws, step))
    exceeding = sum(
        np.sum(statistics(2.0 * rng.integers(2, size=(n, count), dtype=np.int8) - 1) >= observed) for count in counts
    )
    return observed, float((1 + exceeding) / (1 + draws))
