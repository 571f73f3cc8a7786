"""The terms that would mend a fault: a dated outlier or shift, seasonal dummies, or Fourier pairs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from portcore.models.base import Fit
from portcore.models.specs.spec import AnySpec
from portcore.models.terms.fourier import MOST_PAIRS, Fourier
from portcore.models.terms.outlier import Outlier
from portcore.models.terms.seasons import SeasonalDummies
from portcore.models.terms.shift import Shift
from portcore.models.terms.term import Term
from portcore.verdict import steps
from portcore.verdict.alternatives import Direction
from portcore.verdict.diagnosis import Finding
from portcore.verdict.events import Event
from portcore.verdict.questions import INSTABILITY, OUTLIERS, SEASONALITY
from portcore.verdict.seasonal import seasons_of, waves

_MOST_DUMMIES = 13  # a longer season is cheaper in waves
_LONGEST_FOR_ARIMA = 53  # seasonal ARIMA beyond this is slow, and needs many cycles
_MOST_OUTLIERS, _MOST_SHIFTS, _MOST_CLICKABLE = 3, 3, 5
_LARGE = 3.0  # standard deviations


@dataclass(frozen=True)
class DatedRemedy:
    """An outlier or a break that can be clicked."""

    position: int  # on the residuals' calendar
    term: str
    model: str  # with that term added
    is_a_break: bool


def dated_remedies(fit: Fit, faults: Sequence[Finding], events: Sequence[Event]) -> list[DatedRemedy]:
    """For the events, the likeliest break if stability is marked, and the few largest residuals."""
    spec = steps.steps_from(fit.settled_spec)
    if not spec:
        return []
    terms: dict[int, Term] = {event.position: event.term for event in events}
    for finding in faults:
        if finding.pattern is INSTABILITY:
            at = finding.positions[0]
            terms.setdefault(at, Shift.at(fit.data, _row(fit, at), not finding.direction.is_of_the_mean))
    sizes, places = np.abs(fit.standardised.z[0]).max(axis=0), fit.data.places[fit.rows]
    for at in np.argsort(-sizes)[:_MOST_CLICKABLE]:
        if sizes[at] > _LARGE:
            terms.setdefault(int(places[at] - places[0]), Outlier.at(fit.data, int(fit.rows[at])))
    added = {at: steps.with_term(spec, term) for at, term in terms.items()}
    return [
        DatedRemedy(at, str(terms[at]), str(model), terms[at].name == Shift.name)
        for at, model in added.items()
        if model
    ]


def remedies(fit: Fit, fault: Finding) -> Iterator[AnySpec | None]:
    """The models with a term for this fault, the likeliest first. Most faults need none."""
    spec, direction = steps.steps_from(fit.settled_spec), fault.direction
    if not spec:
        return
    in_variance = not direction.is_of_the_mean
    if fault.pattern is OUTLIERS:
        if len(fault.positions) <= _MOST_OUTLIERS:
            yield steps.with_term(spec, *(Outlier.at(fit.data, _row(fit, at)) for at in sorted(fault.positions)))
    elif fault.pattern is INSTABILITY:
        if not in_variance and _is_a_drift(direction):
            yield steps.with_trend(spec)
        # After differencing, a step in the residuals' mean is a change of slope, which a shift does not mend.
        is_slope = bool(spec.differencing_text) and not in_variance
        if not is_slope and sum(term.name == Shift.name for term in spec.terms) < _MOST_SHIFTS:
            yield steps.with_term(spec, Shift.at(fit.data, _row(fit, fault.positions[0]), in_variance))
    elif cycle := direction.cycle or _period_better_fixed(fault):
        fitted = max((term.covers(cycle) for term in spec.terms if term.in_variance == in_variance), default=0)
        is_differenced_away = "D=" in spec.differencing_text and cycle == direction.batch.period and not in_variance
        if not is_differenced_away and (term := seasonal_term(direction, cycle, fitted)):
            yield steps.with_term(spec, term)


def _row(fit: Fit, position: int) -> int:
    """The row of the data at a position on the residuals' calendar, or the next if that is a gap."""
    return int(fit.data.places.searchsorted(fit.data.places[fit.rows[0]] + position))


def _is_a_drift(direction: Direction) -> bool:
    """Whether a straight line explains the residuals about as well as the best step, which had its date to choose."""
    n = direction.batch.n
    line = np.corrcoef(direction.score, np.arange(n))[0, 1]
    step = np.corrcoef(direction.score, direction.regressor)[0, 1]
    return bool(n * (step**2 - line**2) < 2)


def _period_better_fixed(fault: Finding) -> int | None:
    """The period, for a seasonal autocorrelation that a fixed pattern explains better, or must."""
    batch = fault.direction.batch
    if fault.pattern is not SEASONALITY or batch.period in (4, 12):
        return None
    codes = seasons_of(batch).codes
    between = np.sum(np.bincount(codes, fault.direction.score) ** 2 / np.maximum(np.bincount(codes), 1))
    # A fixed pattern needs no past values, so it is preferred even where it explains somewhat less.
    is_fixed = between - (batch.period - 1) / batch.n > fault.direction.correlation**2 / 2
    return batch.period if is_fixed or batch.period > _LONGEST_FOR_ARIMA else None


def seasonal_term(direction: Direction, cycle: float, fitted: int) -> Term | None:
    """Dummies for a short season; else more pairs than the `fitted` ones, as many as pay for themselves in BIC."""
    batch, in_variance = direction.batch, not direction.is_of_the_mean
    most = min(MOST_PAIRS, int(cycle / 2))
    if fitted >= most:
        return None
    if cycle <= _MOST_DUMMIES:
        return SeasonalDummies(period=int(cycle), in_variance=in_variance)
    explained = 2 * (waves(batch, cycle, most) @ direction.score) ** 2 / batch.n
    by_pairs = np.cumsum(np.add.reduceat(explained, np.arange(0, len(explained), 2)))
    bic = batch.n * np.log(np.maximum(1 - by_pairs, 1e-6)) + 2 * np.log(batch.n) * np.arange(1, most + 1)
    return Fourier(period=cycle, pairs=fitted + 1 + int(bic[fitted:].argmin()), in_variance=in_variance)
