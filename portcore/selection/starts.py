"""Where a search begins: the differencing and the seasons that the series calls for, and their near rivals."""

from dataclasses import dataclass, replace

import numpy as np

from portcore.data import calendar
from portcore.kernels import Array
from portcore.models.means.mean import Mean
from portcore.models.observations import Observations
from portcore.models.specs.spec import AnySpec, Spec, SystemSpec
from portcore.models.terms import registry
from portcore.models.terms.fourier import Fourier
from portcore.models.terms.seasons import SeasonalDummies
from portcore.models.terms.term import Term
from portcore.selection import differencing

LONGEST_FOR_ARIMA = 53  # a seasonal ARIMA beyond this is slow, and needs many cycles
_LONGEST_FOR_DUMMIES, _FIRST_PAIRS = 13, 3
_FEWEST_RETURNS, _FEWEST_FOR_A_LINE = 100, 60


@dataclass(frozen=True)
class Start:
    """A first model, and in words why. A rival's reason is told only if it wins."""

    spec: AnySpec
    reason: str = ""


def starts(data: Observations, period: int) -> tuple[list[Start], bool]:
    """The likeliest start and then its rivals; and whether the series behaves as returns do."""
    if data.n_series > 1:
        return [_for_several(data)], True
    x = data.filled(max(period, 1)).values[:, 0]
    is_seasonal = differencing.has_strong_season(x, period)
    if not is_seasonal and is_like_returns(x):
        return [Start(Spec())], True
    found = []
    if is_seasonal and period <= LONGEST_FOR_ARIMA:
        found.append(_differenced(x[period:] - x[:-period], period))
    if is_seasonal and (period > _LONGEST_FOR_DUMMIES or _cycles(data, period)[1:]):
        found.append(_with_fixed_seasons(data, x, period))
    if not is_seasonal:
        found.append(_differenced(x, 1))
    return [*found, *_rivals(found[0].spec, x)], False


def _for_several(data: Observations) -> Start:
    rank = differencing.cointegrating_rank(data.values)
    if rank is None:
        return Start(SystemSpec("VAR", 0))
    found = f"{rank} long-run relation{'s' if rank > 1 else ''}" if rank else "no long-run relation"
    spec = SystemSpec("VECM", 1, rank=rank) if 0 < rank < data.n_series else SystemSpec("VAR", 1)
    return Start(spec, f"Each series wanders, and Johansen's test finds {found}.")


def is_like_returns(x: Array) -> bool:
    """Long, around zero, and with little memory in the mean."""
    return len(x) >= _FEWEST_RETURNS and abs(x.mean()) < x.std() / 2 and abs(differencing.autocorrelation(x, 1)) < 0.35


def _wandering_text(count: int) -> list[str]:
    return [f"wanders, so took {'one difference' if count == 1 else 'two differences'}"] if count else []


def _told(reasons: list[str]) -> str:
    return f"The series {', and '.join(reasons)}." if reasons else ""


def _differenced(x: Array, period: int) -> Start:
    """`x` has had its seasonal difference, if the period is above 1."""
    seasonal = int(period > 1)
    plain = differencing.plain_differences(x, most=2 - seasonal)
    reasons = [f"has a strong season of {period}, so took a seasonal difference"] if seasonal else []
    mean = Mean(differences=plain, seasonal=(0, seasonal, 0), period=period, is_arima=True)
    return Start(Spec(mean), _told(reasons + _wandering_text(plain)))


def _cycles(data: Observations, period: int) -> list[float]:
    """Those of which the series covers two."""
    own = calendar.cycles(data.calendar, period)
    return [cycle for cycle in own if 2 * cycle <= len(data.calendar)] or [period]


def _with_fixed_seasons(data: Observations, x: Array, period: int) -> Start:
    """Terms for the seasons. A long one is tried with a few pairs, and the diagnosis adds more."""
    terms: list[Term] = [
        SeasonalDummies(period=int(cycle))
        if cycle <= _LONGEST_FOR_DUMMIES
        else Fourier(period=cycle, pairs=_FIRST_PAIRS)
        for cycle in _cycles(data, period)
    ]
    columns = np.vstack([np.ones(len(x)), registry.regressors(terms, data.filled(period))[1]]).T
    plain = differencing.plain_differences(x - columns @ np.linalg.lstsq(columns, x)[0], most=1)
    reason = f"has a strong season of {period}, so added {' and '.join(map(str, terms))}"
    return Start(
        Spec(Mean(differences=plain, is_arima=True, terms=tuple(terms))), _told([reason, *_wandering_text(plain)])
    )


def _rivals(spec: AnySpec, x: Array) -> list[Start]:
    """The test for a unit root is often wrong, so one difference fewer, or one more, gets its chance."""
    assert isinstance(spec, Spec)
    mean = spec.mean
    if mean.differences:
        fewer = Spec(replace(mean, differences=mean.differences - 1))
        rivals = [Start(fewer, "One difference fewer fitted better.")]
        if mean.integration == 1 and _keeps_to_a_line(x):
            rivals.append(Start(Spec(replace(fewer.mean, trend=1)), "A straight line fitted better."))
        return rivals
    if not mean.integration and differencing.autocorrelation(x, 1) > 0.8:
        return [Start(Spec(replace(mean, differences=1)), "One difference fitted better.")]
    return []


def _keeps_to_a_line(x: Array) -> bool:
    """Only on clear evidence, since a line's forecast intervals never widen."""
    time = np.arange(len(x))
    around = x - np.polyval(np.polyfit(time, x, 1), time)
    return len(x) >= _FEWEST_FOR_A_LINE and differencing.autocorrelation(around, 1) < 0.3
