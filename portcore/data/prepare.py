"""From columns as read to the series that is modelled: dates, frequency and transform."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from portcore.data import calendar, closures, exchanges, gaps, guards, kinds, quality, ranges, ticks, units
from portcore.data.resampling import Resampling, is_summed
from portcore.data.transforms import RANGE, TO_CHANGES, TO_RETURNS, TRANSFORMS, restored, transform_words, transformed
from portcore.data.units import UNITS, ReturnUnits
from portcore.errors import DataError, SpecError, counted

FREQUENCIES = {"as-is": "As it is", "weekly": "Weekly", "monthly": "Monthly"}
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
# What the models `read`. Under a fresh start, when there are no models yet, only an evident price becomes returns.
CHANGES, LEVELS, AS_GIVEN, FRESH_START = "changes", "levels", "as given", "fresh start"
PRICE_LEVEL = "This looks like a price level, which these models do not describe: choose returns or differences."
_FOR_CHANGES = {"price": "log-return", "level": "difference", "growing": "natural-log"}
_FOR_LEVELS = {"price": "log", "growing": "natural-log"}
_IN_LEVELS = ("growing", "trending")
_QUOTED = ("price", "level")  # of which a week or a month evidently takes the last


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
    units: str | None = None  # one of `UNITS`, which also says that the columns are returns
    calendar: str | None = None  # an exchange's code, or "weekdays"

    def __post_init__(self) -> None:
        transforms = ("auto", *TRANSFORMS, RANGE)
        for name, choices in (("frequency", FREQUENCIES), ("weekday", WEEKDAYS), ("transform", transforms)):
            if getattr(self, name) not in tuple(choices):
                raise SpecError(f"Unknown {name} {getattr(self, name)!r}. Choose from: {', '.join(choices)}.")
        if self.units not in (None, *UNITS):
            raise SpecError(f"Unknown units {self.units!r}. Choose from: {', '.join(UNITS)}.")
        if self.calendar is not None:
            object.__setattr__(self, "calendar", exchanges.named(self.calendar))

    @property
    def resampling(self) -> Resampling | None:
        return None if self.frequency == "as-is" else Resampling(self.frequency, self.weekday)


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
    regressor_source: pd.DataFrame | None = None  # in the user's units: at the rows of `source`, and any later ones
    has_risk: bool = False  # whether they are an asset's prices or returns, so that a position in them can lose
    units: ReturnUnits | None = None  # of a source that holds returns
    exchange: str = ""  # on whose open days the dates go on; see `calendar.exchange_for`
    resampling: tuple[str, ...] = ()  # the notes on how weeks or months were made, and on any that is unfinished

    def coming(self, steps: int) -> pd.Index:
        """Return the labels of the next values."""
        return calendar.following(self.source.index, steps, self.exchange)

    @property
    def why_no_risk(self) -> str:
        """For a series that is modelled like a price and yet gets no value at risk, why. Empty for any other."""
        if self.has_risk or self.kind != "price" or self.transform not in TO_RETURNS:
            return ""
        return (
            "There is no value at risk, since a name or a season suggests something other than an asset. If it is "
            "one, put 'price' in the name of its column."
        )

    @property
    def is_in_levels(self) -> bool:
        """Whether it is a seasonal or trending series, as it is or in logs."""
        return self.kind in _IN_LEVELS and self.transform not in TO_CHANGES

    @property
    def are_residuals(self) -> bool:
        """Whether the headings say that the values are another model's residuals."""
        return self.transform == "none" and all(kinds.holds_residuals(column) for _, column in self.source.items())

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
        what = "residuals" if self.are_residuals else in_levels.get(self.transform) or transform_words(self.transform)
        return f"{len(self.values.dropna()):,} {what}, {calendar.describe_span(self.values.index)}"


def prepare(
    columns: pd.DataFrame,
    recipe: Recipe,
    kind: str | None = None,
    regressors: pd.DataFrame | None = None,
    bars: Mapping[str, pd.DataFrame] | None = None,
    exchange: str = exchanges.FROM_THE_DATA,
) -> Prepared:
    """Choose the dates, the frequency and the transform, and say what was done.

    `kind` is what the columns hold and `exchange` where they trade, if their source knows. `bars` has the highs and
    lows of any column, by its name.
    """
    in_span = _between(columns, recipe)
    rows, notes = _aligned(in_span)
    recalled_kind, recalled_units = units.recalled(rows)
    kind = kind or recalled_kind
    is_vetted = kind is not None
    cautions = _early_ends(in_span)
    if not is_vetted:
        _require_series(rows, recipe)
        rows, closed = _while_open(rows)
        cautions += closed
        if bars and all("Close" in bars.get(name, ()) for name in rows) and (rows > 0).all(axis=None):
            kind = "price"  # whatever its name, as in a panel whose series are named by ticker
    if recipe.units and _are_levels(rows, kind):
        cautions.append("units describes returns, and these are prices or other levels, so it was not used.")
    elif recipe.units:
        kind = "return"
    is_known, on_calendar = kind is not None, gaps.on_the_calendar(rows, in_span.index)
    kind, transform, or_else = _choice(on_calendar, recipe, kind)
    has_risk = transform == "none" if kind == "return" else transform != RANGE and kind == "price"
    stated = recipe.units or recalled_units
    if not is_known or (kind == "return" and not stated):
        has_risk = (has_risk or transform in TO_RETURNS) and all(kinds.can_be_held(on_calendar[n], kind) for n in rows)
    return_units = None
    if kind == "return" and has_risk:
        return_units = ReturnUnits(stated) if stated else units.of_returns(rows)

    is_bad = np.zeros(len(rows), bool)
    if kind == "price":
        is_bad = np.any([quality.bad_prices(rows[name], is_vetted) for name in rows], axis=0)
    bad_days = rows.index[is_bad]
    if recipe.drop_bad_prices and len(bad_days):
        rows = _aligned(rows[~is_bad])[0]
        notes.append(f"Left out {counted(len(bad_days), 'bad price')}: {ticks.dates(bad_days)}.")
    cautions += _flagged(rows, partial(quality.value_flags, kind=kind, is_vetted=is_vetted))

    exchange = recipe.calendar or exchange
    source, resampling = _at_frequency(rows, in_span.index, recipe, kind, return_units, exchange)
    notes += resampling
    if transform == RANGE:
        values, range_notes = _all_ranges(rows, bars or {}, recipe, source.index[1:])
        return Prepared(source, values, kind, transform, tuple(notes), (*cautions, *range_notes))
    values = transformed(source, transform)
    if values.dropna().empty and len(values):
        raise DataError("No two values in a row are known, so there are no changes. Choose another transform.")
    notes += gaps.notes(source, values)
    cautions += _flagged(source, partial(quality.timing_flags, kind=kind))
    cautions += _level_cautions(values, kind, recipe.reads)
    if recipe.calendar and not calendar.exchange_for(source.index, exchange):
        cautions.append(
            f"A calendar gives days, and the series is {calendar.frequency(source.index)}, so it was not used."
        )

    spans = None
    if bars and rows.shape[1] == 1 and rows.columns[0] in bars and transform in TO_RETURNS:
        every_range, range_notes = _all_ranges(rows, bars, recipe, values.index)
        spans = every_range.iloc[:, 0] if every_range.notna().any(axis=None) else None
        notes += range_notes
    prepared = Prepared(
        source,
        values,
        kind,
        transform,
        tuple(notes),
        tuple(cautions),
        or_else,
        ranges=spans,
        bad_prices=tuple(map(calendar.label, bad_days)),
        has_risk=has_risk,
        units=return_units,
        exchange=exchange,
        resampling=tuple(resampling),
    )
    return prepared if regressors is None else _with_regressors(prepared, regressors, rows.index, recipe)


def _are_levels(rows: pd.DataFrame, kind: str | None) -> bool:
    """Whether the columns cannot be returns, whatever the user says."""
    if kind:
        return kind == "price"
    return all(kinds.guess(rows[name]).kind == "price" for name in rows)


def _early_ends(frame: pd.DataFrame) -> list[str]:
    ends = {name: np.flatnonzero(frame[name].notna())[-1] for name in frame}
    latest = max(ends.values())
    return [
        f"{name!r} ends on {calendar.label(frame.index[end])} and another series on "
        f"{calendar.label(frame.index[latest])}, so all stop at the earlier date, and a forecast starts there."
        for name, end in ends.items()
        if end < latest
    ]


def _while_open(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Leave out flat weekends and months of closure, and say so."""
    cautions = []
    if (is_flat := closures.flat_weekends(rows)).any():
        cautions.append(
            f"Left out {counted(is_flat.sum(), 'flat weekend bar')}, which only repeat the value before: "
            f"{ticks.dates(rows.index[is_flat])}."
        )
        rows = rows[~is_flat]
    if (is_closed := np.any([closures.closed_months(rows[name]) for name in rows], axis=0)).any():
        cautions.append(
            f"Set apart {counted(is_closed.sum(), 'value')} far below the usual, as in a closure: "
            f"{ticks.dates(rows.index[is_closed])}. They count as missing, and a forecast does not allow for another."
        )
        rows = rows[~is_closed]
    return rows, cautions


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
        return [PRICE_LEVEL]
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
        periods = recipe.resampling.periods(rows.index) if recipe.resampling else None
        found[name], own_notes = ranges.ranges(calendar.rows_at(bars[name], rows.index), rows[name], periods)
        notes += [_of(name, note, rows) for note in own_notes]
    return calendar.rows_at(pd.DataFrame(found), index), notes


def _with_regressors(prepared: Prepared, regressors: pd.DataFrame, days: pd.Index, recipe: Recipe) -> Prepared:
    """Put the regressors on the series' calendar, and transform them as it was. `days` are the series' own rows."""
    as_changes = prepared.transform in TO_CHANGES or prepared.kind in kinds.CHANGES
    transforms = {name: _regressor_transform(regressors[name], as_changes) for name in regressors}
    index, values = prepared.source.index, prepared.values
    source = pd.concat([_regressor(regressors[name], days, index, recipe) for name in regressors], axis=1)
    past = source.iloc[: len(index)]
    modelled = pd.concat([transformed(past[[name]], how) for name, how in transforms.items()], axis=1, sort=False)
    modelled = calendar.rows_at(modelled, values.index)
    if modelled.iloc[0].isna().any() and past.iloc[len(index) - len(values)].notna().all():
        values = values.copy()
        values.iloc[0] = np.nan  # a regressor that starts here has no change yet
    notes = [f"Regressor {name!r}: {transform_words(how)}." for name, how in transforms.items()]
    prices = [name for name, how in transforms.items() if how in TO_RETURNS]
    cautions = [f"Regressor {name!r}: {flag}" for name in prices for flag in quality.value_flags(past[name], "price")]
    return replace(
        prepared,
        values=values,
        notes=(*prepared.notes, *notes),
        cautions=(*prepared.cautions, *cautions),
        regressors=modelled,
        regressor_transforms=transforms,
        regressor_source=source,
    )


def _regressor_transform(column: pd.Series, as_changes: bool) -> str:
    """Beside returns or differences, an evident price becomes its returns, and what else wanders its changes."""
    if not as_changes or column.nunique() <= 2:
        return "none"
    kind = kinds.guess(column).kind
    if kind == "price" and not kinds.is_evidently_a_price(column):
        kind = "level"
    return _automatic(kind, CHANGES)


def _regressor(column: pd.Series, days: pd.Index, index: pd.Index, recipe: Recipe) -> pd.DataFrame:
    """A regressor at the labels of `index`, followed by its later rows. It is read on the series' own days."""
    known, resampling = column.dropna(), recipe.resampling
    later = known[calendar.is_after(known.index, days)]
    if resampling and calendar.frequency(known.index) != calendar.frequency(index):
        kind = kinds.guess(column).kind
        summed = is_summed(column, kind) and column.nunique() > 2
        compounded = units.of_returns(column.to_frame()) if kind == "return" else None
        if summed and len(later) and resampling.ends_early(later.index, exchanges.FROM_THE_DATA):
            later = later[resampling.periods(later.index) < resampling.periods(later.index)[-1]]
        later = resampling.applied(later, summed, compounded)
        column = resampling.applied(calendar.rows_at(column.to_frame(), days).iloc[:, 0], summed, compounded)
    past = calendar.rows_at(column.to_frame(), index)
    later = later[calendar.is_after(later.index, index)]
    return pd.concat([past, later.to_frame().set_axis(calendar.like(index, later.index))]) if len(later) else past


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


def _at_frequency(
    rows: pd.DataFrame, with_blanks: pd.Index, recipe: Recipe, kind: str, given: ReturnUnits | None, exchange: str
) -> tuple[pd.DataFrame, list[str]]:
    """The rows, or their weeks or months, on their calendar; and notes on how those were made."""
    on_calendar, resampling = gaps.on_the_calendar(rows, with_blanks), recipe.resampling
    if resampling is None or resampling.periods(rows.index).is_unique:
        return on_calendar, []
    summed = {name: is_summed(on_calendar[name], kind) for name in rows}
    # A period's last known price will do, but a sum needs every term.
    terms = on_calendar if any(summed.values()) else rows
    periods = pd.concat([resampling.applied(terms[name], summed[name], given) for name in rows], axis=1)
    periods.attrs = rows.attrs
    notes = [
        _of(name, resampling.described(summed[name], given), rows)
        for name in rows
        if summed[name] or kind not in _QUOTED
    ]
    # Part of a month's sales would pass for a slump. Part of its return is still a return.
    are_flows = any(summed.values()) and kind not in kinds.CHANGES
    if are_flows and resampling.starts_late(rows.index):
        periods = periods.iloc[1:]
        notes.append(
            f"The first {resampling.noun} is incomplete, from {calendar.label(rows.index[0])}, and was left out."
        )
    if resampling.ends_early(rows.index, exchange):
        periods = periods.iloc[:-1] if are_flows else periods
        fate = "and was left out" if are_flows else "but counts as a whole one. Set an earlier end to leave it out"
        notes.append(f"The last {resampling.noun} is unfinished on {calendar.label(rows.index[-1])}, {fate}.")
    return gaps.on_the_calendar(_aligned(periods)[0], periods.index), notes
