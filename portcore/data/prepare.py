"""From columns as read to the series that is modelled: dates, frequency and transform."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from portcore.data import calendar, gaps, guards, kinds, quality, ranges, ticks
from portcore.data.transforms import RANGE, TO_CHANGES, TO_RETURNS, TRANSFORMS, restored, transform_words, transformed
from portcore.errors import DataError, SpecError, counted

FREQUENCIES = {"as-is": "As it is", "weekly": "Weekly", "monthly": "Monthly"}
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
# What the models `read`. Under a fresh start, when there are no models yet, only an evident price becomes returns.
CHANGES, LEVELS, AS_GIVEN, FRESH_START = "changes", "levels", "as given", "fresh start"
_FOR_CHANGES = {"price": "log-return", "level": "difference", "growing": "natural-log"}
_FOR_LEVELS = {"price": "log", "growing": "natural-log"}
_IN_LEVELS = ("growing", "trending")


def reading_for(wanted: Iterable[str]) -> str:
    """For models that share one series."""
    wanted = set(wanted)
    return next((reads for reads in (AS_GIVEN, LEVELS, CHANGES) if reads in wanted), FRESH_START)


@dataclass(frozen=True)
class Recipe:
    """The user's choices on the way from a column to the series."""

    start: date | str | None = None
    end: date | str | None = None
    frequency: str = "as-is"
    weekday: str = "Fri"
    transform: str = "auto"
    reads: str = CHANGES  # for the automatic transform
    drop_bad_prices: bool = False

    def __post_init__(self) -> None:
        transforms = ("auto", *TRANSFORMS, RANGE)
        for name, choices in (("frequency", FREQUENCIES), ("weekday", WEEKDAYS), ("transform", transforms)):
            if getattr(self, name) not in tuple(choices):
                raise SpecError(f"Unknown {name} {getattr(self, name)!r}. Choose from: {', '.join(choices)}.")


@dataclass(frozen=True, eq=False)
class Prepared:
    """The values to model, with all that they were made from. A missing value is NaN, in its place."""

    source: pd.DataFrame  # in the user's units: after dates and frequency, before the transform
    values: pd.DataFrame
    kind: str
    transform: str
    notes: tuple[str, ...]
    cautions: tuple[str, ...]
    or_else: str = ""  # another transform that the evidence leaves open
    regressors: pd.DataFrame | None = None
    regressor_transforms: Mapping[str, str] = field(default_factory=dict)
    ranges: pd.Series | None = None  # beside the returns of one price: 100·log(High/Low), NaN where unusable
    bad_prices: tuple[str, ...] = ()  # their dates, whether or not they were left out
    regressor_source: pd.DataFrame | None = None  # the regressors in the user's units, at the rows of `source`

    @property
    def is_in_levels(self) -> bool:
        """Whether it is a seasonal or trending series, as it is or in logs."""
        return self.kind in _IN_LEVELS and self.transform not in TO_CHANGES

    @property
    def missing_at_the_end(self) -> int:
        """How many of the last values are missing, as changes are when a gap lies just before the last level."""
        return int(self.values.notna().all(axis=1).to_numpy()[::-1].argmax())

    def restored(self, coming: np.ndarray, axis: int = 0) -> np.ndarray:
        """Values for the dates after `source`, in its units. Time runs along `axis`, and any series along the last.

        Returns and differences are accumulated from the last level, so pass whole paths and not quantiles.
        """
        last = self.source.iloc[-1].to_numpy()
        return restored(coming, self.transform, last if len(last) > 1 else last[0], axis)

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
        in_levels = {"none": "values", "natural-log": "values in logs", "log": "values in logs × 100"}
        what = in_levels.get(self.transform) or transform_words(self.transform)
        return f"{len(self.values.dropna()):,} {what}, {calendar.describe_span(self.values.index)}"


def prepare(
    columns: pd.DataFrame,
    recipe: Recipe,
    kind: str | None = None,
    regressors: pd.DataFrame | None = None,
    bars: Mapping[str, pd.DataFrame] | None = None,
) -> Prepared:
    """Choose the dates, the frequency and the transform, and say what was done.

    `kind` is what the columns hold, if their source knows. `bars` has the highs and lows of any column, by its name.
    """
    in_span = _between(columns, recipe)
    rows, notes = _aligned(in_span)
    is_vetted = kind is not None
    if not is_vetted:
        _require_series(rows, recipe)
        if bars and all("Close" in bars.get(name, ()) for name in rows) and (rows > 0).all(axis=None):
            kind = "price"  # whatever its name, as in a panel whose series are named by ticker
    kind, transform, or_else = _choice(gaps.on_the_calendar(rows, in_span.index), recipe, kind)

    is_bad = np.zeros(len(rows), bool)
    if kind == "price":
        is_bad = np.any([quality.bad_prices(rows[name], is_vetted) for name in rows], axis=0)
    bad_days = rows.index[is_bad]
    if recipe.drop_bad_prices and len(bad_days):
        rows = _aligned(rows[~is_bad])[0]
        notes.append(f"Left out {counted(len(bad_days), 'bad price')}: {ticks.dates(bad_days)}.")
    cautions = _flagged(rows, partial(quality.value_flags, kind=kind, is_vetted=is_vetted))

    source = _at_frequency(rows, in_span.index, recipe, summed=kind == "return")
    if kind == "return" and recipe.frequency != "as-is":
        notes.append("Returns were summed over each period, which is exact for log returns.")
    if transform == RANGE:
        values, range_notes = _all_ranges(rows, bars or {}, recipe, source.index[1:])
        return Prepared(source, values, kind, transform, tuple(notes), (*cautions, *range_notes))
    values = transformed(source, transform)
    if values.dropna().empty and len(values):
        raise DataError("No two values in a row are known, so there are no changes. Choose another transform.")
    notes += gaps.notes(source, values)
    cautions += _flagged(source, partial(quality.timing_flags, kind=kind))
    cautions += _level_cautions(values, kind, recipe.reads)

    spans = None
    if bars and rows.shape[1] == 1 and rows.columns[0] in bars and transform in TO_RETURNS:
        every_range, range_notes = _all_ranges(rows, bars, recipe, values.index)
        spans = every_range.iloc[:, 0] if every_range.notna().any(axis=None) else None
        notes += range_notes
    regressor_transforms, regressor_source = {}, None
    if regressors is not None:
        as_changes = transform in TO_CHANGES or kind == "return"
        regressor_transforms = {name: _regressor_transform(regressors[name], as_changes) for name in regressors}
        regressor_source = pd.concat(
            [_regressor(regressors[name], rows.index, source.index, recipe) for name in regressors], axis=1
        )
        alike = [transformed(regressor_source[[name]], how) for name, how in regressor_transforms.items()]
        regressors = _at(pd.concat(alike, axis=1), values.index)
        notes += [f"Regressor {name!r}: {transform_words(how)}." for name, how in regressor_transforms.items()]
    return Prepared(
        source,
        values,
        kind,
        transform,
        tuple(notes),
        tuple(cautions),
        or_else,
        regressors,
        regressor_transforms,
        ranges=spans,
        bad_prices=tuple(map(calendar.label, bad_days)),
        regressor_source=regressor_source,
    )


def _require_series(frame: pd.DataFrame, recipe: Recipe) -> None:
    for name in frame:
        guards.require_a_series(frame[name].to_numpy(), repr(name))
        if recipe.reads != AS_GIVEN:
            guards.require_no_header(frame[name].to_numpy(), repr(name))


def _choice(frame: pd.DataFrame, recipe: Recipe, kind: str | None) -> tuple[str, str, str]:
    """The kind of the columns, their transform, and another that the evidence leaves open, if any."""
    reads = recipe.reads
    guess = kinds.Guess(kind) if kind else _guess(frame, reads)
    if recipe.transform != "auto":
        is_a_level = guess.kind in ("return", "values") and not (frame <= 0).any(axis=None)
        return "level" if is_a_level and recipe.transform != "none" else guess.kind, recipe.transform, ""
    if reads == FRESH_START and guess.kind == "level" and frame.shape[1] > 1:
        reads = LEVELS  # rates that move together
    transform = _automatic(guess.kind, reads)
    or_else = _automatic(guess.or_else, reads) if guess.or_else else ""
    return guess.kind, transform, "" if or_else == transform else or_else


def _automatic(kind: str, reads: str) -> str:
    return "none" if reads == AS_GIVEN else (_FOR_LEVELS if reads == LEVELS else _FOR_CHANGES).get(kind, "none")


def _guess(frame: pd.DataFrame, reads: str) -> kinds.Guess:
    """One kind for all the columns."""
    guesses = [kinds.guess(frame[name]) for name in frame]
    if reads in (FRESH_START, LEVELS):
        in_levels = [kinds.in_levels(frame[name], guess) for name, guess in zip(frame, guesses, strict=True)]
        if len(guesses) == 1:
            return in_levels[0]
        if reads == FRESH_START and all(guess.kind in _IN_LEVELS for guess in in_levels):
            return kinds.Guess("level")
    found = {guess.kind for guess in guesses}
    if len(found) == 1:
        return max(guesses, key=lambda guess: bool(guess.or_else))
    return kinds.Guess("values") if found <= {"values", "return"} else kinds.Guess("level", "values")


def _level_cautions(values: pd.DataFrame, kind: str, reads: str) -> list[str]:
    is_joint_in_levels = reads == FRESH_START and kind == "level" and values.shape[1] > 1
    wants_changes = reads in (CHANGES, FRESH_START) and kind not in (*_IN_LEVELS, "values") and not is_joint_in_levels
    if wants_changes and any(kinds.wanders(values[name]) for name in values):
        return ["This looks like a price level, which these models do not describe: choose returns or differences."]
    return []


def _all_ranges(
    rows: pd.DataFrame, bars: Mapping[str, pd.DataFrame], recipe: Recipe, index: pd.Index
) -> tuple[pd.DataFrame, list[str]]:
    """Each column's high–low ranges at these labels, and notes on those left missing."""
    found, notes = {}, []
    for name in rows:
        if name not in bars:
            raise DataError(
                f"A range needs a High and a Low, and the source has none for {name!r}. "
                "Use a file with those columns, or a ticker downloaded afresh."
            )
        periods = None if recipe.frequency == "as-is" else _periods(rows.index, recipe)
        found[name], own_notes = ranges.ranges(_at(bars[name], rows.index), rows[name], periods)
        notes += [_of(name, note, rows) for note in own_notes]
    return _at(pd.DataFrame(found), index), notes


def _regressor_transform(column: pd.Series, as_changes: bool) -> str:
    """Beside returns or differences, an evident price becomes its returns, and what else wanders its changes."""
    if not as_changes or column.nunique() <= 2:
        return "none"
    kind = kinds.guess(column).kind
    if kind == "price" and not kinds.is_evidently_a_price(column):
        kind = "level"
    return _automatic(kind, CHANGES)


def _regressor(column: pd.Series, days: pd.Index, index: pd.Index, recipe: Recipe) -> pd.DataFrame:
    """A regressor read on the series' own days, and put on the series' calendar."""
    frame = column.to_frame()
    if recipe.frequency != "as-is":
        frame = _resampled(_at(frame, days), recipe, summed=kinds.guess(column).kind == "return")
    return _at(frame, index)


def _at(frame: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    """The rows with these labels. Where a label repeats, as those of trades do, they are matched from the last."""
    if frame.index.is_unique:
        return frame.reindex(index)

    def numbered(labels: pd.Index) -> pd.MultiIndex:
        return pd.MultiIndex.from_arrays([labels, labels.to_series().groupby(level=0).cumcount(ascending=False)])

    return frame.set_axis(numbered(frame.index)).reindex(numbered(index)).set_axis(index)


def _flagged(frame: pd.DataFrame, find: Callable[[pd.Series], list[str]]) -> list[str]:
    return [_of(name, flag, frame) for name in frame for flag in find(frame[name])]


def _of(name: str, remark: str, frame: pd.DataFrame) -> str:
    """A remark on one column, with its name if there are others."""
    return f"{name}: {remark}" if frame.shape[1] > 1 else remark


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
    days, kept = frame.index.tz_localize(None).normalize(), np.ones(len(frame), dtype=bool)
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


def _at_frequency(rows: pd.DataFrame, with_blanks: pd.Index, recipe: Recipe, summed: bool) -> pd.DataFrame:
    """The rows, or their weeks or months, on their calendar."""
    if recipe.frequency == "as-is":
        return gaps.on_the_calendar(rows, with_blanks)
    # A period's last known price will do, but a sum of returns needs them all.
    periods = _resampled(gaps.on_the_calendar(rows, with_blanks) if summed else rows, recipe, summed)
    return gaps.on_the_calendar(_aligned(periods)[0], periods.index)


def _periods(index: pd.Index, recipe: Recipe) -> pd.PeriodIndex:
    return index.tz_localize(None).to_period(f"W-{recipe.weekday.upper()}" if recipe.frequency == "weekly" else "M")


def _resampled(frame: pd.DataFrame, recipe: Recipe, summed: bool) -> pd.DataFrame:
    """Each period's last row under its own date, so a holiday falls back on the day before."""
    periods = _periods(frame.index, recipe)
    last = ~periods.duplicated(keep="last")
    if not summed:
        return frame[last]
    return frame.groupby(periods).sum().mask(frame.isna().groupby(periods).any()).set_axis(frame.index[last])
