"""The model to try next, for a fault or for a wrong distribution."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.models.distributions.law import ErrorLaw
from portcore.models.distributions.registry import ERROR_LAWS
from portcore.models.specs.spec import AnySpec
from portcore.models.variances.law import Need
from portcore.verdict import steps
from portcore.verdict.diagnosis import Finding
from portcore.verdict.events import Event
from portcore.verdict.questions import (
    ASYMMETRY,
    BIAS,
    CORRELATION,
    INSTABILITY,
    LONGER_SEASON,
    MEAN,
    NONLINEAR,
    OUTLIERS,
    SEASONALITY,
    VOLATILITY,
    Pattern,
)
from portcore.verdict.remedies import remedies

_NEEDS = {VOLATILITY: Need.CLUSTERING, ASYMMETRY: Need.ASYMMETRY, OUTLIERS: Need.OUTLIERS}
_DWARFS_AN_OUTLIER, _WANDERING = 0.35, 0.6  # correlations
_HALF = np.array([0.001, 0.003, 0.007, 0.015, 0.03, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4])
_PROBABILITIES = np.r_[_HALF, 1 - _HALF[::-1]]


def next_models(fit: Fit, faults: Sequence[Finding], events: Sequence[Event], better_law: ErrorLaw | None) -> list[str]:
    """A step for each thing that is wrong, the most pressing first.

    Outliers and a wrong distribution come before small faults, which they may have caused.
    """
    spec = fit.settled_spec
    found = [step for fault in _in_order_of_remedy(faults) for step in _for_fault(fit, fault) if step]
    if any(fault.pattern is CORRELATION for fault in faults):
        found[:0] = filter(None, [next_model(spec, CORRELATION, range(0), 0.0)])
    if better_law and (with_law := steps.with_errors(spec, better_law)):
        found.insert(int(bool(faults) and faults[0].severity != "small"), with_law)
    if events and (own := steps.steps_from(spec)) and (dated := steps.with_term(own, *(e.term for e in events))):
        found.insert(int(bool(faults) and _dwarfs_an_outlier(faults[0])), dated)
    has_regressors = fit.data.exog_names or fit.data.variance_exog_names
    return list(dict.fromkeys(str(step) for step in found if step.takes_regressors or not has_regressors))


def _dwarfs_an_outlier(fault: Finding) -> bool:
    """Whether a fault is too plain on the ranks for a few values to have caused it."""
    is_large = fault.direction.is_of_the_mean and fault.size > _DWARFS_AN_OUTLIER
    return fault.pattern is not OUTLIERS and (is_large or fault.size * np.sqrt(fault.direction.batch.n) > 4.5)


def _in_order_of_remedy(faults: Sequence[Finding]) -> list[Finding]:
    """A long wave passes for memory in the mean, so it is mended first, unless that memory is a wandering level."""
    patterns = [fault.pattern for fault in faults]
    ordered = list(faults)
    if MEAN in patterns and LONGER_SEASON in patterns:
        memory, wave = patterns.index(MEAN), patterns.index(LONGER_SEASON)
        if memory < wave and faults[memory].size < _WANDERING:
            ordered.insert(memory, ordered.pop(wave))
    return ordered


def _for_fault(fit: Fit, fault: Finding) -> list[AnySpec | None]:
    direction, spec = fault.direction, fit.settled_spec
    lags = direction.lags or range(direction.batch.period, direction.batch.period + 1, direction.batch.period)
    usual = next_model(spec, fault.pattern, lags, direction.correlation, direction.alternative.today)
    if fit.data.has_ranges and fault.pattern in _NEEDS:
        usual = steps.with_ranges(spec, _NEEDS[fault.pattern]) or usual
    terms = list(remedies(fit, fault))
    # Under a moving variance, outliers are mostly a sign of heavy tails.
    return [usual, *terms] if fault.pattern is OUTLIERS and spec.variance_moves else [*terms, usual]


def next_model(given: AnySpec, pattern: Pattern, lags: range, correlation: float, today: int = 1) -> AnySpec | None:
    """The smallest step that addresses a fault in today's z^`today`, if there is one. No order may be left open."""
    if not (spec := steps.steps_from(given)):
        return None
    if pattern is MEAN:
        return steps.longer_mean(spec, lags, correlation)
    if pattern is SEASONALITY:
        return steps.seasonal_mean(spec, lags.step, correlation)
    if pattern is CORRELATION:
        return steps.moving_correlation(spec)
    if pattern is BIAS:
        return steps.with_level(spec)
    if pattern is INSTABILITY and today == 1:
        return steps.differenced(spec)
    if pattern is NONLINEAR:
        return steps.nonlinear_mean(spec, lasting=len(lags) > 2)
    if pattern in _NEEDS:
        return steps.next_variance(spec, _NEEDS[pattern], one_lag=pattern is VOLATILITY and list(lags) in ([2], [3]))
    return None


@cache
def _spacings(law: ErrorLaw) -> Array:
    return np.log([np.diff(law.quantile(_PROBABILITIES, np.array(shape))) for shape in law.typical])


def likeliest_law(z: Array) -> ErrorLaw:
    """The law whose quantiles are spaced most like those of z, with BIC's penalty. That needs no fit.

    The log of the gap between two sample quantiles has variance 1 / the count between them, whatever the law.
    """
    counts = z.size * np.diff(_PROBABILITIES)
    weights = np.where(counts >= 2, counts, 0.0)
    if not weights.any():  # too few residuals to tell one law from another
        return ERROR_LAWS[0]
    observed = np.log(np.maximum(np.diff(np.quantile(z, _PROBABILITIES)), 1e-3 * z.std()))

    def distance(law: ErrorLaw) -> float:
        gaps = observed - _spacings(law)
        gaps -= np.average(gaps, axis=1, weights=weights)[:, None]
        return float((gaps**2 @ weights).min() + len(law.names) * np.log(z.size))

    return min(ERROR_LAWS, key=distance)
