"""Which parts of a model fail, where, and by how much.

One fault spills into the others' statistics: unmodelled volatility looks like a break, and a wrong mean like
volatility. So the strongest is named, taken out of the residuals, and the remaining parts are judged on what is left.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.statistics import bases
from portcore.statistics.batch import ResidualBatch
from portcore.verdict import evidence, outliers
from portcore.verdict.alternatives import SHOCK, Alternative, Direction, correlations
from portcore.verdict.evidence import (
    ASYMMETRY,
    BIAS,
    CORRELATION,
    INSTABILITY,
    LONGER_SEASON,
    MEAN,
    NONLINEAR,
    PARTS,
    SEASONAL_VOLATILITY,
    SEASONALITY,
    VOLATILITY,
)

OUTLIERS = "outliers"
EXPLANATIONS = {
    MEAN: "past shocks still predict the next one",
    SEASONALITY: "a seasonal pattern is left",
    LONGER_SEASON: "a second, longer season is left",
    SEASONAL_VOLATILITY: "the variance follows the calendar",
    VOLATILITY: "past sizes still predict the next one",
    ASYMMETRY: "falls and rises move volatility differently",
    NONLINEAR: "the size of past shocks moves the mean",
    INSTABILITY: "the series drifts or breaks",
    BIAS: "the errors do not average zero",
    CORRELATION: "the series' correlation moves",
    OUTLIERS: "a few isolated values distort the fit",
}
# The evidence for these limits is in docs/benchmarks.md.
SEVERITIES = {"small": 0.15, "moderate": 0.25, "large": np.inf}
_CLEAR = 0.05  # a fault at this level is taken out before the others are judged
# Slow swings in volatility or in the mean pass for a break more often than the reverse.
_BREAK_HANDICAP = np.log(3)

PartPValue = Callable[[str, float], float]  # a part and its evidence → a p-value


@dataclass(frozen=True)
class Finding:
    """The evidence against one part of a model, and where it is strongest."""

    part: str
    p_value: float  # allows for the part's directions, not for the other parts
    size: float  # the partial correlation in its strongest direction
    where: str
    direction: Direction = field(repr=False, compare=False)
    positions: tuple[int, ...] = ()  # among the residuals: the break, or the outliers

    def __str__(self) -> str:
        return f"{self.part} ({self.where})"

    @property
    def severity(self) -> str:
        return next(word for word, limit in SEVERITIES.items() if self.size < limit)


def findings(fit: Fit, batch: ResidualBatch, p_value: PartPValue) -> list[Finding]:
    """Every part that can be judged, in the order in which they are blamed."""
    first = _judge(fit, batch, _strongest_part(batch, evidence.parts(batch)), p_value)
    z = batch.residuals.z[0]
    marked = batch.on_calendar(outliers.isolated(batch.observed.residuals.z[0]).astype(float)) > 0
    if _outliers_may_cause(first, marked):
        refitted = fit.refit_without(batch.at_observed(outliers.excess(z, marked)))
        cleaned = batch.with_residuals(refitted)
        if cleaned.count and _has_faded(first.part, batch, cleaned, p_value):
            positions = outliers.by_size(z, marked)
            named = replace(first, part=OUTLIERS, where=outliers.dates(fit, positions), positions=positions)
            return [named, *_in_turn(fit, cleaned, p_value)]
    return _in_turn(fit, batch, p_value)


def asymptotic_p_value(part: str, against: float) -> float:
    return float(evidence.approximate_p_values(np.asarray(against)))


def break_in_the_mean(fit: Fit, batch: ResidualBatch) -> Finding:
    """The best step in the mean, with no other fault taken out first."""
    return _judge(fit, batch, INSTABILITY, asymptotic_p_value, PARTS[INSTABILITY].alternatives[:1])


def _outliers_may_cause(fault: Finding, marked: NDArray[np.bool_]) -> bool:
    # Outliers cannot make a break in the ranks, while a break in the variance does make outliers.
    if fault.part in (INSTABILITY, BIAS) or not fault.p_value <= 2 * _CLEAR or not marked.any():
        return False
    return fault.direction.is_of_the_mean or outliers.spoil_the_variance(fault.direction.batch, marked)


def _has_faded(part: str, batch: ResidualBatch, cleaned: ResidualBatch, p_value: PartPValue) -> bool:
    """Whether a fault vanishes, or loses half its evidence, once the outliers are pulled in."""
    before, after = float(evidence.against(batch, part)[0]), float(evidence.against(cleaned, part)[0])
    return after < before - 1 and (after < before / 2 or p_value(part, after) > _CLEAR)


def _in_turn(fit: Fit, batch: ResidualBatch, p_value: PartPValue) -> list[Finding]:
    """Judge the strongest part, take its fault out of the residuals, and go on with the others."""
    found, remaining = [], evidence.parts(batch)
    while remaining:
        part = _strongest_part(batch, remaining)
        remaining.remove(part)
        finding = _judge(fit, batch, part, p_value)
        found.append(finding)
        if finding.p_value <= _CLEAR and part not in (BIAS, CORRELATION):
            batch = _without_fault(finding.direction)
    return found


def _strongest_part(batch: ResidualBatch, parts: list[str]) -> str:
    def claim(part: str) -> float:
        handicap = _BREAK_HANDICAP if part == INSTABILITY else 0.0
        return float(evidence.against(batch, part)[0] + np.log(PARTS[part].weight) - handicap)

    first = max(parts, key=claim)
    # These refine a volatility model, so where there is none yet, clear volatility comes before them.
    has_constant_variance = bases.own_variance(batch.observed).shape[1] == 1
    is_premature = first in (ASYMMETRY, CORRELATION) and VOLATILITY in parts and has_constant_variance
    if is_premature and claim(VOLATILITY) > max(claim(first) / 2, 0):
        return VOLATILITY
    return first


def _strongest_direction(batch: ResidualBatch, alternatives: Sequence[Alternative]) -> Direction:
    by_alternative = {each: evidence.by_direction(batch, each)[0][0] for each in alternatives}
    alternative = max(by_alternative, key=lambda each: by_alternative[each].max())
    strengths = by_alternative[alternative]
    if finer := alternative.refined(int(np.unravel_index(strengths.argmax(), strengths.shape)[0])):
        alternative, strengths = finer, np.abs(correlations(batch, finer)[0])
    index, series, source = np.unravel_index(strengths.argmax(), strengths.shape)
    return Direction(batch, alternative, int(index), int(series), int(source))


def _judge(
    fit: Fit, batch: ResidualBatch, part: str, p_value: PartPValue, among: Sequence[Alternative] = ()
) -> Finding:
    direction = _strongest_direction(batch, among or PARTS[part].alternatives)
    alternative = direction.alternative
    where = alternative.where(direction, fit)
    if batch.n_series > 1:
        where = f"{alternative.who(fit.data.names, direction.series, direction.source)}, {where}"
    position = alternative.position(batch, direction.index)
    return Finding(
        part=part,
        p_value=p_value(part, float(evidence.against(batch, part)[0])),
        size=min(abs(direction.correlation), 1.0),
        where=where,
        direction=direction,
        positions=() if position is None else (position,),
    )


def _without_fault(direction: Direction) -> ResidualBatch:
    """The residuals as if the direction's regressor had been in the model, with it among the derivatives."""
    old, alternative = direction.batch.observed.residuals, direction.alternative
    z, by_mean, by_variance = old.z.copy(), old.mean_gradient, old.own_variance_gradient
    # Several series often share a fault, so it is taken out of each, with its own past where that was the source.
    follows_own_past = direction.series == direction.source and not alternative.is_deterministic
    for series, row in enumerate(z[0]):
        x = replace(direction, source=series).regressor if follows_own_past else direction.regressor
        x = direction.batch.at_observed(x)
        x = (x - x.mean()) / max(x.std(), 1e-300)
        limit = np.quantile(np.abs(row), 0.99)
        tamed = np.clip(row, -limit, limit)
        if direction.is_of_the_mean:
            row -= np.mean(tamed * x) * x
            by_mean = np.concatenate([by_mean, x[None, None]], axis=1)
        else:
            row /= _fitted_scale(np.abs(tamed), x)
            by_variance = np.concatenate([by_variance, x[None, None]], axis=1)
    bias = old.bias
    if direction.lags and alternative.today == alternative.past == SHOCK:
        # Positive autocorrelation makes the mean less certain.
        autocorrelation = min(max(direction.correlation, 0.0), 0.999)
        bias = bias * np.sqrt((1 - autocorrelation) / (1 + autocorrelation))
    by_variance = np.concatenate([np.zeros_like(by_mean), by_variance], axis=1)
    mended = replace(old, bias=bias, z=z, mean_gradient=by_mean, variance_gradient=by_variance)
    return direction.batch.with_residuals(mended)


def _fitted_scale(sizes: Array, x: Array) -> Array:
    """Fit exp(b·x) in proportion to the expected size, by a few scoring steps."""
    scale = np.ones_like(x)
    for _ in range(4):
        relative = sizes / scale
        step = np.mean(relative * x) / max(relative.mean(), 1e-300)
        scale *= np.exp(np.clip(step, -0.5, 0.5) * np.clip(x, -6, 6))
    return scale
