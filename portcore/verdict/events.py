"""Outliers and level shifts that the ranks cannot see, after Chen and Liu (1993).

To a test on ranks one huge residual is just the largest, and a bootstrap that resamples it cannot find it odd. So
these are judged apart from the verdict, against the tails of the fitted distribution.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, stdtr

from portcore.data import calendar
from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.models.terms.dated import DatedTerm
from portcore.models.terms.outlier import Outlier
from portcore.models.terms.shift import Shift
from portcore.statistics.batch import ResidualBatch

LEVEL = 0.01  # for the whole search, over every date and both kinds
_MOST = 3  # more than this are heavy tails, not events


@dataclass(frozen=True)
class Event:
    """An outlier or a shift, with the term that would take it out."""

    term: DatedTerm
    position: int  # on the residuals' calendar
    when: str
    size: float  # in standard errors
    p_value: float  # allows for the search over dates

    def __str__(self) -> str:
        way = "up" if self.size > 0 else "down"
        kind = f"an outlier at {self.when}" if self.term.name == Outlier.name else f"a shift from {self.when}"
        return f"{kind} ({abs(self.size):.1f} standard deviations {way})"


def events(fit: Fit, batch: ResidualBatch, has_memory: bool) -> list[Event]:
    """The few isolated events that the distribution cannot account for, the largest first.

    With `has_memory`, the residuals are clearly autocorrelated, and any run of them would pass for a shift.
    """
    pulse = fit.pulse_response()
    if pulse is None:
        return []
    responses: dict[type[DatedTerm], Array] = {Outlier: pulse}
    # Without differencing, a shift moves all the later residuals, and the verdict sees it.
    if fit.spec.differencing_text and not has_memory:
        responses[Shift] = np.cumsum(pulse)
    is_observed = batch.on_calendar(np.ones(fit.nobs))
    z, weights = batch.residuals.z[0, 0].copy(), is_observed / batch.residuals.volatility[0, 0]
    found: list[Event] = []
    remainders = []
    # One event can hide another, so the largest are taken out in turn, clear or not (Rosner 1983).
    for taken in range(min(_MOST + 1, fit.nobs // 8)):
        statistics = {kind: _statistics(z, weights, response) * is_observed for kind, response in responses.items()}
        kind = max(statistics, key=lambda each: round(float(np.abs(statistics[each]).max()), 6))
        position = int(np.abs(statistics[kind]).argmax())
        x = np.r_[np.zeros(position), responses[kind][: len(z) - position]] * weights
        z -= x * (x @ z) / (x @ x)
        size, chance = _judged(fit, float(statistics[kind][position]), z, taken + 1)
        row = int(fit.rows[np.count_nonzero(is_observed[:position])])
        when, p_value = calendar.label(fit.data.index[row]), min(chance * fit.nobs * len(responses), 1.0)
        found.append(Event(kind.at(fit.data, row), position, when, size, p_value))
        remainders.append(batch.at_observed(z).copy())
    # Each further event must be clearer, or taking out the largest of any sample would make the next look odd.
    count = max((i + 1 for i, event in enumerate(found) if event.p_value <= LEVEL / (i + 1) ** 2), default=0)
    if not 0 < count <= _MOST or (not fit.standardised.law.names and _has_heavy_tails(remainders[count - 1])):
        return []
    return found[:count]


def _statistics(z: Array, weights: Array, response: Array) -> Array:
    """For an event at each date: its least-squares estimate over its standard error, if z has unit variance."""

    def summed_ahead(x: Array, by_lag: Array) -> Array:
        length = 1 << (2 * len(x)).bit_length()
        return np.fft.irfft(np.fft.rfft(x, length) * np.fft.rfft(by_lag, length).conj(), length)[: len(x)]

    squared_lengths = summed_ahead(weights**2, response**2)
    return np.asarray(
        summed_ahead(z * weights, response) / np.sqrt(np.maximum(squared_lengths, 1e-9 * weights.max() ** 2))
    )


def _judged(fit: Fit, statistic: float, rest: Array, taken: int) -> tuple[float, float]:
    """An event's size, and the chance of one so large at a given date."""
    law, shape = fit.standardised.law, fit.standardised.law_shape[0]
    if law.names:
        below = float(law.cdf(np.array(statistic), shape))
        return statistic, 2 * min(below, 1 - below)
    # A normal fit's variance is inflated by the event itself, so it is measured again without.
    degrees = max(fit.nobs - taken - fit.standardised.mean_gradient.shape[1], 1)
    size = statistic / max(float(np.sqrt(rest @ rest / degrees)), 1e-6)
    return float(size), float(2 * stdtr(degrees, -abs(size)))


def _has_heavy_tails(z: Array) -> bool:
    excess_kurtosis = np.mean(z**4) / max(np.mean(z**2) ** 2, 1e-300) - 3
    return bool(excess_kurtosis > 1 and chdtrc(1, len(z) * excess_kurtosis**2 / 24) < 1e-4)
