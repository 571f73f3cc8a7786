"""Where a finding lies, as one short curve with the limit that a right model would keep to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portcore.checking.model_result import ModelResult
from portcore.data import calendar
from portcore.figures.canvas import thinned
from portcore.kernels import Array
from portcore.statistics.linalg import lagged_sums
from portcore.statistics.scores import scores
from portcore.verdict.alternatives import Direction, Picture, correlations
from portcore.verdict.diagnosis import Finding
from portcore.verdict.questions import OUTLIERS
from portcore.verdict.seasonal import phases, seasons_of

MOST_POINTS = 240
MOST_SEASONS = 28
GROUPS = 4
TWO_SIDED = 1.96
BREAK_LIMIT = 3.1  # the 5% point of the largest step over the middle 90% of the dates (Andrews 1993)
LARGE_RESIDUAL = 3.0


@dataclass(frozen=True)
class Profile:
    """Values from left to right, of which a right model's would lie within ± `limit`."""

    title: str
    values: Array
    limit: float
    ends: tuple[str, str]  # labels for the left and the right
    marked: tuple[int, ...] = ()  # the places that the finding names
    as_bars: bool = False


def of_finding(result: ModelResult, finding: Finding) -> Profile:
    """Return the picture that shows this finding best."""
    if finding.pattern is OUTLIERS:
        return of_residuals(result, "Outliers", finding.positions)
    direction = finding.direction
    picture = direction.alternative.picture
    if picture is Picture.BY_DATE:
        return _by_date(result, direction)
    if picture is Picture.LEVEL:
        return _running_sum(result, direction)
    return {Picture.BY_LAG: _by_lag, Picture.BY_GROUP: _by_group, Picture.BY_SEASON: _by_season}[picture](direction)


def of_residuals(result: ModelResult, title: str, marked: tuple[int, ...]) -> Profile:
    """Return the standardised residuals over time; of several series, the largest at each date."""
    z = result.batch.residuals.z[0]
    largest = np.take_along_axis(z, np.abs(z).argmax(axis=0)[None], axis=0)[0]
    shown = np.union1d(thinned(largest, MOST_POINTS), marked).astype(int)
    return Profile(title, largest[shown], LARGE_RESIDUAL, _ends(result), tuple(np.searchsorted(shown, marked).tolist()))


def _today(direction: Direction) -> str:
    if direction.alternative.is_paired:
        return "product"
    return "residual" if direction.is_of_the_mean else "square"


def _ends(result: ModelResult) -> tuple[str, str]:
    labels = [calendar.label(when) for when in result.fit.calendar[[0, -1]]]
    is_long = labels[0][:4] != labels[1][:4] and not labels[0].startswith("row")
    first, last = (label[:4] if is_long else label[:10] for label in labels)
    return first, last


def _evenly(length: int) -> NDArray[np.int64]:
    return np.unique(np.linspace(0, length - 1, MOST_POINTS).astype(int))


def _by_date(result: ModelResult, direction: Direction) -> Profile:
    """The statistic of a step at each date."""
    batch = direction.batch
    z = np.sqrt(batch.n) * correlations(batch, direction.alternative)[0, :, direction.series, 0]
    first = direction.alternative.position(batch, 0) or 0
    over_time = np.r_[np.full(first, np.nan), z, np.full(batch.n - first - len(z), np.nan)]
    shown = np.union1d(_evenly(batch.n), [first + direction.index])
    title = f"A break in the {'mean' if direction.is_of_the_mean else 'variance'}, by date"
    return Profile(
        title, over_time[shown], BREAK_LIMIT, _ends(result), (int(shown.searchsorted(first + direction.index)),)
    )


def _running_sum(result: ModelResult, direction: Direction) -> Profile:
    z = result.batch.residuals.z[0, direction.series]
    z = z - z.mean() + result.fit.standardised.bias[0, direction.series]
    return Profile("Residuals, summed", np.cumsum(z / np.sqrt(len(z)))[_evenly(len(z))], TWO_SIDED, _ends(result))


def _by_lag(direction: Direction) -> Profile:
    batch = direction.batch
    reach = direction.alternative.reach(batch)
    past = scores(batch).past(direction.alternative.past)[0, direction.source]
    r = lagged_sums(direction.score[None, None], past[None, None], reach).ravel()
    marked = tuple(lag - 1 for lag in direction.lags if lag <= reach)
    return Profile("Rank correlation, by lag", r, TWO_SIDED / np.sqrt(batch.n), ("1", str(reach)), marked, as_bars=True)


def _by_group(direction: Direction) -> Profile:
    """Today's mean score, in groups sorted by the regressor."""
    x = direction.regressor
    basis = direction.alternative.basis(direction.batch)[0]
    in_order = np.sqrt(direction.batch.n) * direction.score[np.argsort(x - basis.T @ (basis @ x))]
    means = np.array([group.mean() for group in np.array_split(in_order, GROUPS)])
    limit = TWO_SIDED * np.sqrt(GROUPS / len(x))
    return Profile(f"Average {_today(direction)}, after…", means, limit, direction.alternative.group_ends, as_bars=True)


def _by_season(direction: Direction) -> Profile:
    """Today's mean score at each point of the cycle."""
    batch = direction.batch
    cycle = direction.cycle or batch.period
    count = min(round(cycle), MOST_SEASONS)
    groups = np.minimum((phases(batch, cycle) * count + 1e-9).astype(int), count - 1)
    means = pd.Series(np.sqrt(batch.n) * direction.score).groupby(groups).mean().reindex(range(count), fill_value=0.0)
    names = (
        [name.removeprefix("season ") for name in seasons_of(batch).names]
        if cycle == batch.period
        else ["1", f"{cycle:g}"]
    )
    first, last = (name[:3] if name.isalpha() else name for name in (names[0], names[-1]))
    limit = TWO_SIDED * np.sqrt(count / batch.n)
    return Profile(f"Average {_today(direction)}, by season", means.to_numpy(), limit, (first, last), as_bars=True)
