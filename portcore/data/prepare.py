"""From columns as read to the series that is modelled: dates, frequency and transform."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from portcore.data import calendar, guards, kinds, quality
from portcore.errors import DataError, SpecError, counted

FREQUENCIES = {"as-is": "As it is", "weekly": "Weekly", "monthly": "Monthly"}
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
TRANSFORMS = {
    "log-return": "Log returns, %",
    "simple-return": "Simple returns, %",
    "difference": "Differences",
    "log": "Log levels × 100",
    "natural-log": "Logs",
    "none": "None",
}
# What the models `read`. Under a fresh start a seasonal or trending series is kept in levels, and any other is not.
CHANGES, LEVELS, AS_GIVEN, FRESH_START = "changes", "levels", "as given", "fresh start"
_FOR_CHANGES = {"price": "log-return", "level": "difference", "growing": "natural-log"}
_FOR_LEVELS = {"price": "log", "growing": "natural-log"}
_TO_CHANGES = ("log-return", "simple-return", "difference")


def reading_for(wanted: Iterable[str]) -> str:
    """For models that share one series."""
    wanted = set(wanted)
    return next((reads for reads in (AS_GIVEN, LEVELS, CHANGES) if reads in wanted), FRESH_START)


@dataclass(frozen=True)
class Recipe:
    start: date | str | None = None
    end: date | str | None = None
    frequency: str = "as-is"
    weekday: str = "Fri"
    transform: str = "auto"
    reads: str = CHANGES  # for the automatic transform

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
    or_else: str = ""  # another transform that the evidence leaves open
    regressors: pd.DataFrame | None = None

    @property
    def is_in_levels(self) -> bool:
        """A seasonal or trending series, as it is or in logs."""
        return self.kind in ("growing", "trending") and self.transform not in _TO_CHANGES

    @property
    def doubt(self) -> str:
        if not self.or_else:
            return ""
        return (
            "Neither the name nor the units settle what this holds. It is modelled as "
            f"{transform_words(self.transform)}, but {transform_words(self.or_else)} may be right "
            f"(transform {self.or_else})."
        )

    @property
    def summary(self) -> str:
        what = "values" if self.transform == "none" else transform_words(self.transform)
        return f"{len(self.values):,} {what}, {calendar.describe_span(self.values.index)}"


def transform_words(transform: str) -> str:
    return "the values as they are" if transform == "none" else TRANSFORMS[transform].split(",")[0].lower()


def _automatic(kind: str, reads: str) -> str:
    return "none" if reads == AS_GIVEN else (_FOR_LEVELS if reads == LEVELS else _FOR_CHANGES).get(kind, "none")


def _guess(frame: pd.DataFrame, reads: str) -> kinds.Guess:
    guesses = [kinds.guess(frame[name]) for name in frame]
    if len(guesses) == 1 and reads in (FRESH_START, LEVELS):
        return kinds.in_levels(frame.iloc[:, 0], guesses[0])
    found = {guess.kind for guess in guesses}
    if len(found) == 1:
        return max(guesses, key=lambda guess: bool(guess.or_else))
    return kinds.Guess("values") if found <= {"values", "return"} else kinds.Guess("level", "values")


def prepare(
    columns: pd.DataFrame, recipe: Recipe, kind: str | None = None, regressors: pd.DataFrame | None = None
) -> Prepared:
    frame, notes = _aligned(_between(columns, recipe))
    is_vetted = kind is not None  # a source that knows what it holds has adjusted for splits too
    for name in () if is_vetted else frame:
        guards.require_a_series(frame[name].to_numpy(), repr(name))
        if recipe.reads != AS_GIVEN:
            guards.require_no_header(frame[name].to_numpy(), repr(name))
    guess = kinds.Guess(kind) if kind else _guess(frame, recipe.reads)
    kind, transform, or_else = guess.kind, recipe.transform, ""
    if recipe.reads == FRESH_START and kind == "level" and frame.shape[1] > 1:
        recipe = replace(recipe, reads=LEVELS)  # rates that move together
    if transform == "auto":
        transform = _automatic(kind, recipe.reads)
        or_else = guess.or_else and _automatic(guess.or_else, recipe.reads)
    elif transform != "none" and kind in ("return", "values") and (frame > 0).all(axis=None):
        kind = "level"
    cautions = [] if is_vetted else _flagged(frame, kind, quality.value_flags)
    days = frame.index
    if recipe.frequency != "as-is":
        frame = _resampled(frame, recipe, summed=kind == "return")
        notes += ["Returns were summed over each period, which is exact for log returns."] * (kind == "return")
    cautions += _flagged(frame, kind, quality.timing_flags)
    values = _transformed(frame, transform)
    wants_changes = recipe.reads in (CHANGES, FRESH_START) and kind not in ("growing", "trending", "values")
    if wants_changes and any(kinds.wanders(values[name]) for name in values):
        cautions.append(
            "This looks like a price level, which these models do not describe: choose returns or differences."
        )
    if regressors is not None:
        as_changes = transform in _TO_CHANGES or kind == "return"
        alike = [_regressor(regressors[name], days, recipe, as_changes) for name in regressors]
        regressors = pd.concat([column for column, _ in alike], axis=1).reindex(values.index)
        notes += [note for _, note in alike]
    or_else = "" if or_else == transform else or_else
    return Prepared(frame, values, kind, transform, tuple(notes), tuple(cautions), or_else, regressors)


def _regressor(column: pd.Series, days: pd.Index, recipe: Recipe, as_changes: bool) -> tuple[pd.DataFrame, str]:
    """On the series' own dates. Beside returns or differences, a price or a rate becomes its changes too."""
    frame, kind = column.reindex(days).to_frame(), kinds.guess(column).kind
    if recipe.frequency != "as-is":
        frame = _resampled(frame, recipe, summed=kind == "return")
    transform = _automatic(kind, CHANGES) if as_changes and column.nunique() > 2 else "none"
    return _transformed(frame, transform), f"Regressor {column.name!r}: {transform_words(transform)}."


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
        raise DataError(f"No rows fall between those dates. The data is {calendar.describe_span(frame.index)}.")
    return frame[kept]


def _aligned(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    common = frame.dropna()
    if frame.shape[1] == 1:
        if common.empty:
            raise DataError("This column has no values between those dates. Choose others.")
        return common, []
    if common.empty:
        spans = "; ".join(f"{name!r}: {calendar.describe_span(frame[name].dropna().index)}" for name in frame)
        raise DataError(f"The series have no common dates ({spans}). Choose series that overlap.")
    lost = frame.count() - len(common)
    losses = ", ".join(f"{count:,} of {name!r}" for name, count in lost.items() if count)
    return common, [f"Aligned on {len(common):,} common dates, which dropped {losses}."] if losses else []


def _resampled(frame: pd.DataFrame, recipe: Recipe, summed: bool) -> pd.DataFrame:
    """Each period's last row under its own date, so a holiday falls back on the day before."""
    periods = frame.index.to_period(f"W-{recipe.weekday.upper()}" if recipe.frequency == "weekly" else "M")
    last = ~periods.duplicated(keep="last")
    if not summed:
        return frame[last]
    return frame.groupby(periods).sum().mask(frame.isna().groupby(periods).any()).set_axis(frame.index[last])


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
                    f"{name!r} has {counted(bad.sum(), f'{problem} value')}, from {calendar.label(bad.idxmax())}, "
                    f"so {TRANSFORMS[transform].split(',')[0].lower()} cannot be taken. {advice}, or other dates."
                )
    if transform in ("log", "natural-log"):
        return np.log(frame) * (100 if transform == "log" else 1)
    if transform == "simple-return":
        return 100 * frame.pct_change().iloc[1:]
    return (frame if transform == "difference" else 100 * np.log(frame)).diff().iloc[1:]
