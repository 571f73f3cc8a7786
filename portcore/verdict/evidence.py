"""The evidence against each part of a model: an average of likelihood ratios over its alternatives' directions.

A direction's statistic is N(0, 1) under the model, and is taken to be N(0, 10) if its fault is present. The weighted
mean of those likelihood ratios is the most powerful test of that mixture (Andrews and Ploberger). It costs little for
directions that overlap, and has no floor. All evidence here is the log of such a ratio.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from portcore.kernels import Array
from portcore.kernels.algebra import total
from portcore.kernels.compiler import kernel
from portcore.kernels.elementary import exp, log
from portcore.statistics.batch import ResidualBatch, shared
from portcore.verdict.alternatives import (
    SHOCK,
    SIZE,
    Alternative,
    Breaks,
    FadingSums,
    MovingCorrelation,
    NonzeroMean,
    ProductOfShocks,
    SingleLags,
    correlations,
)
from portcore.verdict.seasonal import FadingSeasons, FixedPattern, LongerPattern, SeasonalLags, judged_cycles

MEAN, SEASONALITY, VOLATILITY = "mean dynamics", "seasonality", "volatility"
ASYMMETRY, NONLINEAR, INSTABILITY = "asymmetry", "nonlinear mean", "instability"
BIAS, CORRELATION = "bias", "correlation"
SEASONAL_VOLATILITY, LONGER_SEASON = "seasonal volatility", "longer season"

_SHRINKAGE = 0.9  # 1 − 1/10, for the variance of 10
_EXPECTED_FAULTS = 2.0
# For a little autocorrelation at many lags, as an unknown cycle leaves.
_DIFFUSE_SHRINKAGE, _DIFFUSE_SHARE, _DIFFUSE_CAP = 0.4, 0.07, 12.0
_POOLED_SHARE = 1 / 3  # the prior chance that several series share a fault


@dataclass(frozen=True)
class Part:
    """A part of a model that can be at fault, with its prior weight in the verdict."""

    weight: float
    alternatives: tuple[Alternative, ...]


_AUTOCORRELATIONS = SingleLags(falloff=1.3, share=0.7)

# Signs lean the way that faults usually do: large shocks follow large ones, and falls raise volatility most.
PARTS = {
    MEAN: Part(
        weight=1.0,
        alternatives=(_AUTOCORRELATIONS, FadingSums(decay_weights=(2, 2, 1), share=0.3 - _DIFFUSE_SHARE)),
    ),
    SEASONALITY: Part(
        weight=0.9,
        alternatives=(
            SeasonalLags(share=0.35, positive=0.65),
            FadingSeasons(decay_weights=(1, 1, 1), share=0.3, positive=0.85),
            FixedPattern(share=0.35),
        ),
    ),
    LONGER_SEASON: Part(weight=0.4, alternatives=(LongerPattern(),)),
    SEASONAL_VOLATILITY: Part(weight=0.4, alternatives=(FixedPattern(today=SIZE, past=SIZE),)),
    VOLATILITY: Part(
        weight=1.4,
        alternatives=(
            SingleLags(today=SIZE, past=SIZE, falloff=1.3, share=0.45, positive=0.8),
            FadingSums(today=SIZE, past=SIZE, decay_weights=(2, 2, 1.5), share=0.55, positive=0.9),
        ),
    ),
    ASYMMETRY: Part(
        weight=0.7,
        alternatives=(
            SingleLags(today=SIZE, past=SHOCK, falloff=2.0, share=0.2, positive=0.3),
            FadingSums(today=SIZE, past=SHOCK, decay_weights=(1, 2, 1), share=0.8, positive=0.15),
        ),
    ),
    NONLINEAR: Part(
        weight=0.9,
        alternatives=(
            SingleLags(past=SIZE, falloff=2.0, share=0.65),
            FadingSums(past=SIZE, decay_weights=(1, 1, 1), share=0.2),
            ProductOfShocks(past=SIZE, share=0.15),
        ),
    ),
    INSTABILITY: Part(weight=0.5, alternatives=(Breaks(share=0.5), Breaks(today=SIZE, past=SIZE, share=0.5))),
    CORRELATION: Part(weight=1.0, alternatives=(MovingCorrelation(decay_weights=(1, 2, 2), positive=0.9),)),
    BIAS: Part(weight=0.6, alternatives=(NonzeroMean(),)),
}


def parts(batch: ResidualBatch) -> list[str]:
    """The parts that can be judged on these residuals."""
    applies = {
        SEASONALITY: batch.has_season,
        SEASONAL_VOLATILITY: batch.has_season,
        LONGER_SEASON: bool(judged_cycles(batch)),
        BIAS: batch.residuals.bias.size > 0,
        CORRELATION: batch.n_series > 1,
    }
    return [part for part in PARTS if applies.get(part, True)]


def _log_of_sum(logs: list[Array]) -> Array:
    return np.asarray(np.logaddexp.reduce(np.stack(logs, axis=1), axis=1))


@kernel
def _log_ratios(r: Array, n: float, weights: Array, positive: float, logs: Array, spare: Array, summed: Array) -> None:
    for fit in range(r.shape[0]):
        row, own, largest = logs[fit], r[fit], -np.inf
        for i in range(row.size):
            weight = 2 * np.sqrt(1 - _SHRINKAGE) * weights[i] * (positive if own[i] > 0.0 else 1 - positive)
            row[i] = _SHRINKAGE / 2 * n * own[i] * own[i] + log(weight) if weight else -np.inf
        for i in range(row.size):
            largest = max(largest, row[i])
        for i in range(row.size):
            spare[i] = exp(row[i] - largest)
        summed[fit] = largest + log(total(spare))


def _weighted_ratios(batch: ResidualBatch, alternative: Alternative, r: Array, weights: Array) -> tuple[Array, Array]:
    """The log of each correlation's weighted likelihood ratio, shaped as `r`, and the log of their sum by fit."""
    flat = np.ascontiguousarray(r.reshape(batch.count, -1))
    shares = (alternative.share / weights.sum() * weights).ravel()
    logs, summed = np.empty_like(flat), np.empty(batch.count)
    _log_ratios(flat, float(batch.n), shares, alternative.positive, logs, np.empty_like(shares), summed)
    return logs.reshape(r.shape), summed


def by_direction(batch: ResidualBatch, alternative: Alternative) -> tuple[Array, Array]:
    """The evidence as fit × direction × series × source series, and its total by fit."""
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
    return np.asarray(np.logaddexp(apart + np.log(1 - _POOLED_SHARE), pooled + np.log(_POOLED_SHARE)))


def _diffuse(batch: ResidualBatch) -> Array:
    """The likelihood ratio of all the autocorrelations together."""
    r = correlations(batch, _AUTOCORRELATIONS)[:, _AUTOCORRELATIONS.weights(batch) > 0].reshape(batch.count, -1)
    logs = _DIFFUSE_SHRINKAGE * batch.n * (r * r).sum(axis=1) + r.shape[1] * np.log(1 - _DIFFUSE_SHRINKAGE)
    # Lags are correlated once any of them is large, so their sum is not allowed to count one fault many times.
    return np.asarray(np.minimum(logs / 2, _DIFFUSE_CAP) + np.log(_DIFFUSE_SHARE))


@shared
def against(batch: ResidualBatch, part: str) -> Array:
    """The evidence against one part, by fit."""
    logs = [_for_alternative(batch, alternative) for alternative in PARTS[part].alternatives]
    if part == MEAN:
        logs.append(_diffuse(batch))
    return _log_of_sum(logs)


def _weighted_parts(batch: ResidualBatch) -> list[Array]:
    whole = sum(PARTS[part].weight for part in parts(batch))
    return [against(batch, part) + np.log(PARTS[part].weight / whole) for part in parts(batch)]


def overall(batch: ResidualBatch) -> Array:
    """The verdict's statistic, by fit. Parts may fail together, so weak evidence against two of them adds up."""
    weighted = np.stack(_weighted_parts(batch), axis=1)
    return np.asarray(np.logaddexp(0, weighted + np.log(_EXPECTED_FAULTS)).sum(axis=1))


def approximate_p_values(evidence: Array) -> Array:
    """A mean of such ratios has nearly the tail of one of them, however they are correlated."""
    squared_statistic = (2 * evidence - np.log(1 - _SHRINKAGE)) / _SHRINKAGE
    return np.asarray(chdtrc(1, np.maximum(squared_statistic, 0)))


def approximate_verdicts(batch: ResidualBatch) -> Array:
    """The verdict's p-value where there are no refits to rank against, by fit."""
    return approximate_p_values(_log_of_sum(_weighted_parts(batch)))
