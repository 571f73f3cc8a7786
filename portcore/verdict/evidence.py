"""The evidence for each pattern in a model's residuals, and the p-values that it gives.

A direction's statistic is N(0, 1) under the model, and is taken to be N(0, 10) if its fault is present. A pattern's
evidence is the log of the weighted mean of those likelihood ratios, which is the most powerful test of that mixture.
Its p-value allows for all the other patterns, so the least of them is the verdict.

References
----------
Andrews and Ploberger (1994), "Optimal Tests when a Nuisance Parameter is Present Only Under the Alternative".
Westfall and Young (1993), "Resampling-Based Multiple Testing".
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtri

from portcore.kernels import Array
from portcore.kernels.algebra import total
from portcore.kernels.compiler import kernel
from portcore.kernels.elementary import exp, log
from portcore.statistics.batch import ResidualBatch, shared
from portcore.verdict.alternatives import Alternative, correlations, panel_lags, panel_weights
from portcore.verdict.questions import AUTOCORRELATIONS, COLUMNS, DIFFUSE_SHARE, MEAN, Pattern, patterns_for

SHRINKAGE = 0.9  # 1 − 1/10, for the variance of 10
# Many small autocorrelations each have a variance of 1 / (1 − 0.4). Lags are correlated once any of them is large, so
# the cap keeps their sum from counting one fault many times.
DIFFUSE_SHRINKAGE = 0.4
DIFFUSE_CAP = 12.0
POOLED_SHARE = 1 / 3  # the prior chance that several series share a fault
# The share of a column's prior that goes to the paper's own test. Each further tenth costs a point or two of power
# against leverage, which those tests seldom see.
CLASSICAL_SHARE = 0.1
# Each pattern's evidence is measured from this quantile of its replicates'. Otherwise one whose null distribution is
# wide, as that of stability is under a persistent GARCH, would use up the level of all the others.
CENTRE = 0.9
# Skewed errors and a persistent volatility widen the evidence's null distribution, which only replicates can see.
# Without this factor the worst true model of benchmarks/questions.py, at another seed, is rejected 9% of the time.
BONFERRONI_MARGIN = 1.75


@dataclass(frozen=True)
class Evidence:
    """What the data say about each pattern."""

    p_values: dict[Pattern, float]  # each allows for all the others
    strength: dict[Pattern, float]  # the weighted evidence, which orders the patterns even where p-values tie
    led_by_classical: frozenset[Pattern] = frozenset()  # those that the paper's test shows better than the ranks

    @property
    def verdict(self) -> float:
        """The one p-value of the model."""
        return min(self.p_values.values())


@kernel
def _log_ratios(r: Array, n: float, weights: Array, positive: float, logs: Array, spare: Array, summed: Array) -> None:
    for fit in range(r.shape[0]):
        row, own, largest = logs[fit], r[fit], -np.inf
        for i in range(row.size):
            weight = 2 * np.sqrt(1 - SHRINKAGE) * weights[i] * (positive if own[i] > 0.0 else 1 - positive)
            row[i] = SHRINKAGE / 2 * n * own[i] * own[i] + log(weight) if weight else -np.inf
        for i in range(row.size):
            largest = max(largest, row[i])
        for i in range(row.size):
            spare[i] = exp(row[i] - largest)
        summed[fit] = largest + log(total(spare))


def _weighted_ratios(batch: ResidualBatch, alternative: Alternative, r: Array, weights: Array) -> tuple[Array, Array]:
    """Return the log of each correlation's weighted likelihood ratio, shaped as `r`, and the log of their sum."""
    flat = np.ascontiguousarray(r.reshape(batch.count, -1))
    shares = (alternative.share / weights.sum() * weights).ravel()
    logs = np.empty_like(flat)
    summed = np.empty(batch.count)
    _log_ratios(flat, float(batch.n), shares, alternative.positive, logs, np.empty_like(shares), summed)
    return logs.reshape(r.shape), summed


def by_direction(batch: ResidualBatch, alternative: Alternative) -> tuple[Array, Array]:
    """Return the evidence as fit × direction × series × source series, and its total by fit."""
    r = correlations(batch, alternative)
    pairs = np.ones(r.shape[2:])
    if r.shape[3] > 1:
        # A series' own past counts as much as all the others' together.
        np.fill_diagonal(pairs, batch.n_series - 1)
    return _weighted_ratios(batch, alternative, r, alternative.weights(batch)[:, None, None] * pairs)


def _for_alternative(batch: ResidualBatch, alternative: Alternative) -> Array:
    _, apart = by_direction(batch, alternative)
    if batch.n_series == 1:
        return apart
    # Several series often share a fault, and then their own correlations are better added up.
    r = correlations(batch, alternative)
    own = np.trace(r, axis1=2, axis2=3) if r.shape[3] > 1 else r.sum(axis=(2, 3))
    _, pooled = _weighted_ratios(batch, alternative, own / np.sqrt(r.shape[2]), alternative.weights(batch))
    return np.asarray(np.logaddexp(apart + np.log(1 - POOLED_SHARE), pooled + np.log(POOLED_SHARE)))


def _diffuse(batch: ResidualBatch) -> Array:
    """Return the weighted log likelihood ratio of all the autocorrelations together."""
    r = correlations(batch, AUTOCORRELATIONS)[:, AUTOCORRELATIONS.weights(batch) > 0].reshape(batch.count, -1)
    logs = DIFFUSE_SHRINKAGE * batch.n * (r * r).sum(axis=1) + r.shape[1] * np.log(1 - DIFFUSE_SHRINKAGE)
    return np.asarray(np.minimum(logs / 2, DIFFUSE_CAP) + np.log(DIFFUSE_SHARE))


@shared
def on_ranks(batch: ResidualBatch) -> Array:
    """Return the evidence from the rank scores, as fit × pattern, for the patterns of `patterns_for`."""
    columns = []
    for pattern in patterns_for(batch):
        logs = [_for_alternative(batch, alternative) for alternative in pattern.alternatives]
        if pattern is MEAN:
            logs.append(_diffuse(batch))
        columns.append(np.logaddexp.reduce(logs, axis=0))
    return np.column_stack(columns)


def classical_statistics(batch: ResidualBatch) -> Array:
    """Return the paper's own test under each question, as fit × column × lag. Several series have no columns.

    Each is Ljung and Box's sum, n(n+2) Σ r_ab(k)² / (n − k), as in Mahdi's eq. 4.15.
    """
    lags = np.arange(1, panel_lags(batch) + 1)
    if batch.n_series > 1:
        return np.empty((batch.count, 0, len(lags)))
    r = np.stack([batch.far_matrices(*column.powers)[:, : len(lags), 0, 0] for column in COLUMNS.values()], axis=1)
    return batch.n * (batch.n + 2) * np.cumsum(r**2 / (batch.n - lags), axis=2)


def _share_at_least(values: Array, among: Array) -> Array:
    """Return the share of `among` that is at least as large as each value, allowing for rounding in ties."""
    lowered = values - 1e-9 * np.abs(values)
    return np.asarray((len(among) - np.searchsorted(np.sort(among), lowered)) / len(among))


def panel_p_values(statistics: Array) -> Array:
    """Rank each fit's classical statistics among all the fits'. The data's are the points that the panels draw."""
    flat = np.nan_to_num(statistics.reshape(len(statistics), -1))
    return np.array([_share_at_least(each, each) for each in flat.T]).T.reshape(statistics.shape)


def _priors(patterns: Sequence[Pattern]) -> Array:
    weights = np.array([pattern.weight for pattern in patterns])
    return np.asarray(weights / weights.sum())


def from_replicates(patterns: Sequence[Pattern], ranks: Array, panels: Array) -> Evidence:
    """Judge the patterns by Westfall and Young's single-step maximum.

    Parameters
    ----------
    patterns : sequence of Pattern
        Those with a column come first.
    ranks : array, fit × pattern
        From `on_ranks`, with the data in the first row and the replicates below.
    panels : array, fit × column × lag
        From `panel_p_values`. The papers' tests enter by these, since under heavy tails they are far from χ².

    Returns
    -------
    Evidence
        A pattern's p-value is the share of the rows whose largest evidence reaches that pattern's.
    """
    _, columns, lags = panels.shape
    log_ratios = SHRINKAGE / 2 * ndtri(panels / 2) ** 2 + np.log(1 - SHRINKAGE) / 2
    classical = np.log(CLASSICAL_SHARE * np.exp(log_ratios) @ panel_weights(lags))
    ranked = ranks[:, :columns] + np.log(1 - CLASSICAL_SHARE)
    combined = np.hstack([np.logaddexp(ranked, classical), ranks[:, columns:]])
    strength = combined - np.quantile(combined, CENTRE, axis=0) + np.log(_priors(patterns))
    p_values = _share_at_least(strength[0], strength.max(axis=1))
    return Evidence(
        dict(zip(patterns, p_values.tolist(), strict=True)),
        dict(zip(patterns, strength[0].tolist(), strict=True)),
        frozenset(patterns[column] for column in np.flatnonzero(classical[0] > ranked[0]).tolist()),
    )


def bonferroni_p_values(batch: ResidualBatch) -> Array:
    """Return each pattern's p-value without replicates, as fit × pattern, by a weighted Bonferroni correction.

    A mean of likelihood ratios has nearly the tail of a single one, however they are correlated.
    """
    squared_statistic = (2 * on_ranks(batch) - np.log(1 - SHRINKAGE)) / SHRINKAGE
    unadjusted = chdtrc(1, np.maximum(squared_statistic, 0))
    return np.asarray(np.minimum(BONFERRONI_MARGIN * unadjusted / _priors(patterns_for(batch)), 1.0))


def without_replicates(batch: ResidualBatch) -> Evidence:
    """Judge the data's patterns on the ranks alone."""
    patterns = patterns_for(batch)
    strength = on_ranks(batch)[0] + np.log(_priors(patterns))
    return Evidence(
        dict(zip(patterns, bonferroni_p_values(batch)[0].tolist(), strict=True)),
        dict(zip(patterns, strength.tolist(), strict=True)),
    )
