"""The evidence against each part of a model: an average of likelihood ratios over its cells.

A cell z is N(0, 1) under the model, and N(0, 10) if its fault is present. The weighted mean of those ratios is the
most powerful test of that mixture (Andrews and Ploberger), costs little for cells that overlap, and has no floor.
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
    Comovement,
    Fading,
    FadingSeasons,
    Lags,
    Level,
    Probe,
    Product,
    Seasons,
    Steps,
    has_season,
)

MEAN, SEASONALITY, VOLATILITY = "mean dynamics", "seasonality", "volatility"
ASYMMETRY, NONLINEAR, INSTABILITY = "asymmetry", "nonlinear mean", "instability"
BIAS, CORRELATION = "bias", "correlation"
_SHRINKAGE = 0.9  # 1 − 1/10
_DIFFUSE_SHRINKAGE, _DIFFUSE_SHARE, _DIFFUSE_CAP = 0.4, 0.07, 12.0
_EXPECTED_FAULTS = 2.0


@dataclass(frozen=True)
class Look:
    probe: Probe
    share: float  # of its part's weight
    positive: float = 0.5  # the share of that on a positive sign


@dataclass(frozen=True)
class Part:
    weight: float
    looks: tuple[Look, ...]


# Signs lean the way that faults usually do: large shocks follow large ones, and falls raise volatility most.
PARTS = {
    MEAN: Part(1.0, (Look(Lags(1, 1, 1.3), 0.7), Look(Fading(1, 1, (2, 2, 1)), 0.3 - _DIFFUSE_SHARE))),
    SEASONALITY: Part(0.7, (Look(Seasons(1, 1), 0.5, 0.65), Look(FadingSeasons(1, 1, (1, 1, 1)), 0.5, 0.85))),
    VOLATILITY: Part(1.4, (Look(Lags(2, 2, 1.3), 0.45, 0.8), Look(Fading(2, 2, (2, 2, 1.5)), 0.55, 0.9))),
    ASYMMETRY: Part(0.7, (Look(Lags(2, 1, 2.0), 0.2, 0.3), Look(Fading(2, 1, (1, 2, 1)), 0.8, 0.15))),
    NONLINEAR: Part(0.9, (Look(Lags(1, 2, 2.0), 0.65), Look(Fading(1, 2, (1, 1, 1)), 0.2), Look(Product(1, 2), 0.15))),
    INSTABILITY: Part(0.5, (Look(Steps(1, 1), 0.5), Look(Steps(2, 2), 0.5))),
    CORRELATION: Part(1.0, (Look(Comovement(1, 1, (1, 2, 2)), 1.0, 0.9),)),
    BIAS: Part(0.6, (Look(Level(1, 1), 1.0),)),
}


def parts(s: ResidualBatch) -> list[str]:
    applies = {SEASONALITY: has_season(s), BIAS: s.residuals.bias.size > 0, CORRELATION: s.n_series > 1}
    return [part for part in PARTS if applies.get(part, True)]


@shared
def correlations(s: ResidualBatch, probe: Probe) -> Array:
    return probe.correlations(s)


def _log_sum(logs: Array) -> Array:
    """Over the last axis."""
    return np.asarray(np.logaddexp.reduce(logs, axis=-1))


@kernel
def _log_ratios(r: Array, n: float, weights: Array, positive: float, logs: Array, summed: Array) -> None:
    """Each cell's weighted log ratio (fit × cell), and the log of their sum."""
    for fit in range(r.shape[0]):
        row, own, top = logs[fit], r[fit], -np.inf
        for cell in range(row.size):
            weight = 2 * np.sqrt(1 - _SHRINKAGE) * weights[cell] * (positive if own[cell] > 0.0 else 1 - positive)
            row[cell] = _SHRINKAGE / 2 * n * own[cell] * own[cell] + log(weight) if weight else -np.inf
        for cell in range(row.size):
            top = max(top, row[cell])
        ratios = logs[logs.shape[0] - 1]
        for cell in range(row.size):
            ratios[cell] = exp(row[cell] - top)
        summed[fit] = top + log(total(ratios))


def _ratios(s: ResidualBatch, r: Array, weights: Array, look: Look) -> tuple[Array, Array]:
    logs, summed = np.empty((s.count + 1, weights.size)), np.empty(s.count)
    flat = np.ascontiguousarray(r.reshape(s.count, -1))
    _log_ratios(flat, float(s.n), (look.share / weights.sum() * weights).ravel(), look.positive, logs, summed)
    return logs[:-1].reshape(r.shape), summed


def cell_evidence(s: ResidualBatch, look: Look) -> tuple[Array, Array]:
    """Fit × cell × i × j, and its sum by fit. A series' own past counts as much as all the others'."""
    r, weights = correlations(s, look.probe), look.probe.weights(s)
    pairs = np.ones(r.shape[2:]) + ((s.n_series - 2) * np.eye(s.n_series) if r.shape[3] > 1 else 0)
    return _ratios(s, r, weights[:, None, None] * pairs, look)


def _look_evidence(s: ResidualBatch, look: Look) -> Array:
    apart, r = cell_evidence(s, look)[1], correlations(s, look.probe)
    if s.n_series == 1:
        return apart
    # Several series often share a fault, and then their own cells are better added up.
    own = np.trace(r, axis1=2, axis2=3) if r.shape[3] > 1 else r.sum(axis=(2, 3))
    pooled = _ratios(s, own / np.sqrt(r.shape[2]), look.probe.weights(s), look)[1]
    return np.asarray(np.logaddexp(apart + np.log(2 / 3), pooled + np.log(1 / 3)))


def _diffuse_evidence(s: ResidualBatch) -> Array:
    """A little autocorrelation at many lags, as an unknown cycle leaves: the ratio of all the lags together."""
    probe = PARTS[MEAN].looks[0].probe
    r = correlations(s, probe)[:, probe.weights(s) > 0].reshape(s.count, -1)
    logs = _DIFFUSE_SHRINKAGE * s.n * (r * r).sum(axis=1) + r.shape[1] * np.log(1 - _DIFFUSE_SHRINKAGE)
    # Lags are correlated once any of them is large, so their sum is not allowed to count one fault many times.
    return np.asarray(np.minimum(logs / 2, _DIFFUSE_CAP) + np.log(_DIFFUSE_SHARE))


@shared
def against(s: ResidualBatch, part: str) -> Array:
    """The log of the part's mean likelihood ratio, by fit."""
    logs = [_look_evidence(s, look) for look in PARTS[part].looks]
    return _log_sum(np.stack([*logs, _diffuse_evidence(s)] if part == MEAN else logs, axis=1))


def _weighted(s: ResidualBatch) -> Array:
    weights = np.array([PARTS[part].weight for part in parts(s)])
    return np.asarray(np.stack([against(s, part) for part in parts(s)], axis=1) + np.log(weights / weights.sum()))


def overall(s: ResidualBatch) -> Array:
    """The verdict's statistic. Parts may fail together, so weak evidence against two of them adds up."""
    return np.asarray(np.logaddexp(0, _weighted(s) + np.log(_EXPECTED_FAULTS)).sum(axis=1))


def approximate_p_values(evidence: Array) -> Array:
    """A mean of such ratios has nearly the tail of one of them, however they are correlated."""
    return np.asarray(chdtrc(1, np.maximum((2 * evidence - np.log(1 - _SHRINKAGE)) / _SHRINKAGE, 0)))


def approximate_verdicts(s: ResidualBatch) -> Array:
    """The stand-in where there are no refits to rank against."""
    return approximate_p_values(_log_sum(_weighted(s)))
