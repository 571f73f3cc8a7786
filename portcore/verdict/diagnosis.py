"""Where each pattern lies, and which of the marked ones is the likely cause of the others.

One fault spills into the other questions: unmodelled volatility looks like a break, and a wrong mean like volatility.
The diagnosis only orders and describes what the evidence has marked. It has no p-values of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from portcore.models.base import Fit
from portcore.statistics import bases
from portcore.statistics.batch import ResidualBatch
from portcore.verdict import evidence, outliers
from portcore.verdict.alternatives import Alternative, Direction, SingleLags, correlations, panel_lags
from portcore.verdict.evidence import Evidence
from portcore.verdict.questions import (
    ASYMMETRY,
    BIAS,
    CORRELATION,
    INSTABILITY,
    MEAN,
    OUTLIERS,
    QUESTION_OF,
    SEASONALITY,
    VOLATILITY,
    Pattern,
    Question,
    patterns_for,
)

SEVERITIES = {"small": 0.15, "moderate": 0.25, "large": np.inf}  # upper limits of a correlation, as released
# Slow swings in volatility or in the mean pass for a break more often than the reverse (benchmarks/diagnosis.py).
BREAK_PENALTY = np.log(3)
# Unmodelled volatility gives the ACF spikes of a few standard errors, but in that benchmark none as large as this.
PLAIN_CORRELATION = 0.4
EVIDENCE_AT_5_PERCENT = 0.58  # of a single direction at 1.96


@dataclass(frozen=True)
class Finding:
    """The evidence for one pattern in a model's residuals, and where it is strongest."""

    pattern: Pattern
    question: Question
    p_value: float  # allows for all the questions, tests and lags
    size: float  # the partial correlation in its strongest direction
    where: str
    direction: Direction = field(repr=False, compare=False)
    positions: tuple[int, ...] = ()  # among the residuals: the break, or the outliers

    def __str__(self) -> str:
        return f"{self.pattern.name} ({self.where})"

    @property
    def severity(self) -> str:
        return next(word for word, limit in SEVERITIES.items() if self.size < limit)


def findings(fit: Fit, batch: ResidualBatch, found: Evidence, level: float) -> list[Finding]:
    """Describe every pattern that was judged: the likely cause first, and then by their evidence.

    If outliers are the cause, they come before the pattern through which they were found, with its p-value.
    """
    by_strength = sorted(found.p_values, key=lambda pattern: -found.strength[pattern])
    described = [_describe(fit, batch, pattern, found) for pattern in by_strength]
    marked = [finding for finding in described if finding.p_value <= level]
    if not marked:
        return described
    cause = _likely_cause(marked, batch, found)
    others = [finding for finding in described if finding is not cause]
    return [*_outliers_behind(cause, fit, batch), cause, *others]


def break_in_the_mean(fit: Fit, batch: ResidualBatch) -> Finding:
    """Describe the best step in the mean, whether or not it is significant."""
    return _at(fit, INSTABILITY, np.nan, _strongest_direction(batch, INSTABILITY.alternatives[:1]))


def _likely_cause(marked: list[Finding], batch: ResidualBatch, found: Evidence) -> Finding:
    def claim(finding: Finding) -> float:
        return found.strength[finding.pattern] - (BREAK_PENALTY if finding.pattern is INSTABILITY else 0.0)

    # The squares of residuals whose mean is plainly wrong say nothing about the variance.
    if any(_is_plainly_wrong(finding) for finding in marked):
        marked = [finding for finding in marked if finding.direction.is_of_the_mean]
    first = max(marked, key=claim)
    # Asymmetry and correlation refine a volatility model, so where there is none yet, volatility comes before them.
    has_constant_variance = bases.own_variance(batch.observed).shape[1] == 1
    if has_constant_variance and first.pattern in (ASYMMETRY, CORRELATION):
        volatility = [each for each in marked if each.pattern is VOLATILITY and claim(each) > claim(first) / 2]
        return volatility[0] if volatility else first
    return first


def _is_plainly_wrong(finding: Finding) -> bool:
    """Whether the plain ACF has a large spike that a marked mean or season accounts for."""
    if finding.pattern not in (MEAN, SEASONALITY):
        return False
    direction = finding.direction
    acf = direction.batch.far_matrices(1, 1)[0, :, direction.series, direction.series]
    return bool(max(finding.size, np.abs(acf[: panel_lags(direction.batch)]).max()) > PLAIN_CORRELATION)


def _outliers_behind(cause: Finding, fit: Fit, batch: ResidualBatch) -> list[Finding]:
    """Name the outliers, if the fault vanishes or loses half its evidence once they are pulled in."""
    z = batch.residuals.z[0]
    marked = batch.on_calendar(outliers.isolated(batch.observed.residuals.z[0]).astype(float)) > 0
    # Outliers cannot make a break in the ranks, while a break in the variance does make outliers.
    if cause.pattern in (INSTABILITY, BIAS) or not marked.any():
        return []
    if not cause.direction.is_of_the_mean and not outliers.spoil_the_variance(batch, marked):
        return []
    cleaned = batch.with_residuals(fit.refit_without(batch.at_observed(outliers.excess(z, marked))))
    if not cleaned.count:
        return []
    before, after = (evidence.on_ranks(each)[0, patterns_for(each).index(cause.pattern)] for each in (batch, cleaned))
    if after >= min(before - 1, max(before / 2, EVIDENCE_AT_5_PERCENT)):
        return []
    positions = outliers.by_size(z, marked)
    return [replace(cause, pattern=OUTLIERS, where=outliers.dates(fit, positions), positions=positions)]


def _describe(fit: Fit, batch: ResidualBatch, pattern: Pattern, found: Evidence) -> Finding:
    if pattern in found.led_by_classical:
        direction = _largest_plain_correlation(batch, pattern)
    else:
        direction = _strongest_direction(batch, pattern.alternatives)
    return _at(fit, pattern, found.p_values[pattern], direction)


def _largest_plain_correlation(batch: ResidualBatch, pattern: Pattern) -> Direction:
    """Point at the tallest bar of the correlogram, for a pattern that the paper's test saw better than the ranks."""
    single = next(each for each in pattern.alternatives if isinstance(each, SingleLags))
    r = batch.far_matrices(single.today, single.past)[0, : single.reach(batch), 0, 0]
    return Direction(batch, single, int(np.abs(np.nan_to_num(r)).argmax()), 0, 0)


def _strongest_direction(batch: ResidualBatch, alternatives: Sequence[Alternative]) -> Direction:
    by_alternative = {each: evidence.by_direction(batch, each)[0][0] for each in alternatives}
    alternative = max(by_alternative, key=lambda each: by_alternative[each].max())
    strengths = by_alternative[alternative]
    if finer := alternative.refined(int(np.unravel_index(strengths.argmax(), strengths.shape)[0])):
        alternative = finer
        strengths = np.abs(correlations(batch, finer)[0])
    index, series, source = np.unravel_index(strengths.argmax(), strengths.shape)
    return Direction(batch, alternative, int(index), int(series), int(source))


def _at(fit: Fit, pattern: Pattern, p_value: float, direction: Direction) -> Finding:
    alternative = direction.alternative
    where = alternative.where(direction, fit)
    if direction.batch.n_series > 1:
        where = f"{alternative.who(fit.data.names, direction.series, direction.source)}, {where}"
    position = alternative.position(direction.batch, direction.index)
    return Finding(
        pattern=pattern,
        question=QUESTION_OF[pattern],
        p_value=p_value,
        size=min(abs(direction.correlation), 1.0),
        where=where,
        direction=direction,
        positions=() if position is None else (position,),
    )
