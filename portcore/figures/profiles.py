"""A fault that no lag can show, as one short curve with the limit that a right model would keep to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import kolmogi

from portcore.checking.model_result import ModelResult
from portcore.data import calendar
from portcore.figures.canvas import thinned
from portcore.kernels import Array
from portcore.verdict.alternatives import Direction, Picture
from portcore.verdict.diagnosis import OUTLIERS, Finding
from portcore.verdict.evidence import INSTABILITY
from portcore.verdict.seasonal import phases, seasons_of

_MOST_POINTS, _MOST_SEASONS, _TWO_SIDED = 240, 28, 1.96


@dataclass(frozen=True)
class Profile:
    title: str
    values: Array
    limit: float
    ends: tuple[str, str]  # labels for the left and the right
    marked: tuple[int, ...] = ()
    is_a_fault: bool = True


def beyond_the_lags(result: ModelResult, level: float) -> Profile:
    """The first such fault, else any outlier or shift, else the running sum that would show a break."""
    for fault in result.faults(level):
        if fault.part == OUTLIERS:
            return _residuals(result, "Outliers", fault.positions)
        if fault.direction.alternative.is_deterministic or fault.direction.alternative.is_paired:
            return _of_fault(result, fault)
    if result.events:
        return _residuals(result, str(result.events[0].term), tuple(event.position for event in result.events))
    stability = next(finding for finding in result.findings if finding.part == INSTABILITY)
    return _running_sum(result, "Stability over time", stability.direction.score, (), is_a_fault=False)


def _of_fault(result: ModelResult, fault: Finding) -> Profile:
    direction, title = fault.direction, fault.part.capitalize()
    picture = direction.alternative.picture
    if picture == Picture.BY_SEASON:
        return by_season(direction, title)
    if picture == Picture.LEVEL:
        z = result.batch.residuals.z[0, direction.series]
        z = z - z.mean() + result.fit.standardised.bias[0, direction.series]
        return _running_sum(result, "Bias: the errors summed", z / np.sqrt(len(z)), ())
    if picture == Picture.RUNNING_SUM:
        title = f"A break in the {'mean' if direction.is_of_the_mean else 'variance'}"
    return _running_sum(
        result,
        title if direction.alternative.is_deterministic else "Correlation over time",
        direction.score,
        fault.positions,
    )


def _ends(result: ModelResult) -> tuple[str, str]:
    labels = [calendar.label(when) for when in result.fit.calendar[[0, -1]]]
    is_long = labels[0][:4] != labels[1][:4] and not labels[0].startswith("row")
    first, last = (label[:4] if is_long else label[:10] for label in labels)
    return first, last


def _running_sum(
    result: ModelResult, title: str, score: Array, marked: tuple[int, ...], is_a_fault: bool = True
) -> Profile:
    shown = np.unique(np.linspace(0, len(score) - 1, _MOST_POINTS).astype(int))
    near = tuple(int(np.abs(shown - (position - 1)).argmin()) for position in marked)
    return Profile(title, np.cumsum(score)[shown], float(kolmogi(0.05)), _ends(result), near, is_a_fault)


def _residuals(result: ModelResult, title: str, marked: tuple[int, ...]) -> Profile:
    z = result.batch.residuals.z[0]
    largest = np.take_along_axis(z, np.abs(z).argmax(axis=0)[None], axis=0)[0]
    shown = np.union1d(thinned(largest, _MOST_POINTS), marked)
    return Profile(title, largest[shown], 3.0, _ends(result), tuple(np.searchsorted(shown, marked).tolist()))


def by_season(direction: Direction, title: str = "") -> Profile:
    """Today's mean score at each point of the cycle."""
    batch, cycle = direction.batch, direction.cycle or direction.batch.period
    count = min(round(cycle), _MOST_SEASONS)
    groups = np.minimum((phases(batch, cycle) * count + 1e-9).astype(int), count - 1)
    means = pd.Series(np.sqrt(batch.n) * direction.score).groupby(groups).mean().reindex(range(count), fill_value=0.0)
    names = (
        [name.removeprefix("season ") for name in seasons_of(batch).names]
        if cycle == batch.period
        else ["1", f"{cycle:g}"]
    )
    ends = [name[:3] if name.isalpha() else name for name in (names[0], names[-1])]
    return Profile(title, means.to_numpy(), _TWO_SIDED * np.sqrt(count / batch.n), (ends[0], ends[1]))
