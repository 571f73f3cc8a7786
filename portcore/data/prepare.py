"""From columns as read to the series that is modelled: dates, frequency and transform."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from portcore.data import quality
from portcore.errors import DataError, SpecError, counted

FREQUENCIES = {"as-is": "As it is", "weekly": "Weekly", "monthly": "Monthly"}
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
TRANSFORMS = {
    "log-return": "Log returns, %",
    "simple-return": "Simple returns, %",
    "difference": "Differences",
    "log": "Log levels × 100",
    "none": "None",
}
_FOR_KIND = {"price": "log-return", "level": "difference", "return": "none"}
_FOR_KIND_IN_LEVELS = {"price": "log", "level": "none", "return": "none"}


@dataclass(frozen=True)
class Recipe:
    start: date | str | None = None
    end: date | str | None = None
    frequency: str = "as-is"
    weekday: str = "Fri"
    transform: str = "auto"
    keep_levels: bool = False  # guess a transform for error-correction models

    def __post_init__(self) -> None:
        for name, choices in (("frequency", FREQUENCIES), ("weekday", WEEKDAYS), ("transform", ("auto", *TRANSFORMS))):
            if getattr(self, name) not in choices:
                raise SpecError(f"Unknown {name} {getattr(self, name)!r}. Choose from: {', '.join(choices)}.")


@dataclass(frozen=True, eq=False)
class Prepared:
    source: pd.DataFrame  # after dates and frequency, before the transform
    values: pd.DataFrame
    kind: str
    transform: str
    notes: tuple[str, ...]
    cautions: tuple[str, ...]

    @property
    def summary(self) -> str:
        what = "values" if self.transform == "none" else TRANSFORMS[self.transform].split(",")[0].lower()
        return f"{len(self.values):,} {what}, {quality.describe_span(self.values.index)}"


def prepare(columns: pd.DataFrame, recipe: Recipe, kind: str | None = None) -> Prepared:
    frame, notes = _aligned(_between(columns, recipe))
    is_vetted = kind is not None  # a source that knows what it holds has adjusted for splits too
    kinds = [kind or quality.guess_kind(frame[name]) for name in frame]
    kind = kinds[0] if len(set(kinds)) == 1 else "level"
    transform = recipe.transform
    if transform == "auto":
        transform = (_FOR_KIND_IN_LEVELS if recipe.keep_levels else _FOR_KIND)[kind]
    elif transform != "none" and kind == "return" and (frame > 0).all(axis=None):
        kind = "level"
    cautions = [] if is_vetted else _flagged(frame, kind, quality.value_flags)
    if recipe.frequency != "as-is":
        frame = _resampled(frame, recipe, summed=kind == "return")
        notes += ["Returns were summed over each period, which is exact for log returns."] * (kind == "return")
    cautions += _flagged(frame, kind, quality.timing_flags)
    values = _transformed(frame, transform)
    if not recipe.keep_levels and any(quality.wanders(values[name]) for name in values):
        cautions.append(
            "This looks like a price level, which these models do not describe: choose returns or differences."
        )
    return Prepared(frame, values, kind, transform, tuple(notes), tuple(cautions))


def _flagged(frame: pd.DataFrame, kind: str, find: Callable[[pd.Series, str], list[str]]) -> list[str]:
    return [f"{name}: " * (frame.shape[1] > 1) + flag for name in frame for flag in find(frame[name], kind)]


def _timestamp(value: Any) -> pd.Timestamp:
    try:
        return pd.Timestamp(value).tz_localize(None).normalize()
    except (ValueError, AttributeError):
        raise SpecError(f"{value!r} is not a date. Write it as 2007-12-28.") from None


def _between(frame: pd.DataFrame, recipe: Recipe) -> pd.DataFrame:
    if not isinstance(frame.index, pd.DatetimeIndex):
        if recipe.start or recipe.end or recipe.frequency != "as-is":
            raise DataError("The data has no dates, so a span or a frequency cannot be chosen. Leave them out.")
        return frame
    days, kept = frame.index.normalize(), np.ones(len(frame), dtype=bool)
    if recipe.start:
        kept &= days >= _timestamp(recipe.start)
    if recipe.end:
        kept &= days <= _timestamp(recipe.end)
    if not kept.any():
        raise DataError(f"No rows fall between those dates. The data is {quality.describe_span(frame.index)}.")
    return frame[kept]


def _aligned(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    common = frame.dropna()
    if frame.shape[1] == 1:
        if common.empty:
            raise DataError("This column has no values between those dates. Choose others.")
        return common, []
    if common.empty:
        spans = "; ".join(f"{name!r}: {quality.describe_span(frame[name].dropna().index)}" for name in frame)
        raise DataError(f"The series have no common dates ({spans}). Choose series that overlap.")
    lost = frame.count() - len(common)
    losses = ", ".join(f"{count:,} of {name!r}" for name, count in lost.items() if count)
    return common, [f"Aligned on {len(common):,} common dates, which dropped {losses}."] if losses else []


def _resampled(frame: pd.DataFrame, recipe: Recipe, summed: bool) -> pd.DataFrame:
    """Each period's last row under its own date, so a holiday falls back on the day before."""
    periods = frame.index.to_period(f"W-{recipe.weekday.upper()}" if recipe.frequency == "weekly" else "M")
    last = ~periods.duplicated(keep="last")
    return frame.groupby(periods).sum().set_axis(frame.index[last]) if summed else frame[last]


def _transformed(frame: pd.DataFrame, transform: str) -> pd.DataFrame:
    if transform == "none":
        return frame
    for name in frame:
        for bad, problem, advice in (
            (np.isinf(frame[name]), "infinite", "Drop or correct those rows"),
            ((frame[name] <= 0) & (transform != "difference"), "zero or negative", "Choose differences or none"),
        ):
            if bad.any():
                raise DataError(
                    f"{name!r} has {counted(bad.sum(), f'{problem} value')}, from {quality.label(bad.idxmax())}, "
                    f"so {TRANSFORMS[transform].split(',')[0].lower()} cannot be taken. {advice}, or other dates."
                )
    if transform == "log":
        return 100 * np.log(frame)
    if transform == "simple-return":
        return 100 * frame.pct_change().iloc[1:]
    return (frame if transform == "difference" else 100 * np.log(frame)).diff().iloc[1:]
