"""The door: whatever the user passes as `y` is validated here, once."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portcore.data import calendar, quality
from portcore.data.given import times_of
from portcore.errors import DataError, counted
from portcore.kernels import Array
from portcore.models.gaps import Gaps

MIN_VALUES = 12
MAX_SERIES = 6
FEWEST_RANGES = 30


@dataclass(frozen=True, eq=False)
class Observations:
    """The observed values, all finite: one column a series, oldest row first. `gaps` says where any are missing."""

    values: Array
    index: pd.Index
    names: tuple[str, ...]
    regressors: pd.DataFrame | None = None
    variance_regressors: pd.DataFrame | None = None
    gaps: Gaps | None = None
    skipped: int = 0  # missing values before the first
    ranges: pd.Series | None = None  # of one series: each period's log(High/Low), in any units; NaN if unknown
    missing_at_end: int = 0  # values after the last observed one
    was_sorted: bool = False  # whether the rows came in another order
    exchange: str = ""  # on whose open days the dates go on; see `calendar.exchange_for`

    @property
    def calendar(self) -> pd.Index:
        """The labels of the observed values and of the missing ones between them."""
        return self.gaps.calendar if self.gaps else self.index

    @property
    def places(self) -> NDArray[np.int64]:
        """Where on `calendar` each observed value lies."""
        return self.gaps.places if self.gaps else np.arange(len(self.values))

    @property
    def frame(self) -> pd.DataFrame:
        """The values on the whole calendar, with NaN in the gaps."""
        values = np.full((len(self.calendar), self.n_series), np.nan)
        values[self.places] = self.values
        return pd.DataFrame(values, self.calendar, list(self.names))

    @cached_property
    def variance_exog(self) -> Array:
        own = self.variance_regressors
        return np.empty((len(self.values), 0)) if own is None else own.to_numpy(float)

    @property
    def variance_exog_names(self) -> list[str]:
        return [] if self.variance_regressors is None else list(self.variance_regressors)

    @cached_property
    def exog(self) -> Array:
        return np.empty((len(self.values), 0)) if self.regressors is None else self.regressors.to_numpy(float)

    @property
    def exog_names(self) -> list[str]:
        return [] if self.regressors is None else list(self.regressors)

    @cached_property
    def log_ranges(self) -> Array:
        """The log of each squared range; NaN where there is none that can be used."""
        given = np.full(len(self.values), np.nan) if self.ranges is None else self.ranges.to_numpy(float)
        return np.asarray(2 * np.log(np.where(np.isfinite(given) & (given > 0), given, np.nan)))

    @property
    def has_ranges(self) -> bool:
        """Whether there are enough for a law that reads them to be worth suggesting."""
        return bool(np.isfinite(self.log_ranges).sum() >= max(FEWEST_RANGES, len(self.values) / 2))

    @property
    def n_series(self) -> int:
        return len(self.names)

    @cached_property
    def fingerprint(self) -> str:
        """Equal for equal data, so it can key a cache."""
        labels = pd.util.hash_pandas_object(self.index).to_numpy().tobytes() + self.places.tobytes()
        names = repr((self.names, self.exog_names, self.variance_exog_names)).encode()
        numbers = self.values.tobytes() + self.exog.tobytes() + self.variance_exog.tobytes()
        numbers += b"" if self.ranges is None else self.ranges.to_numpy(float).tobytes()
        return hashlib.sha256(numbers + labels + names).hexdigest()

    @cached_property
    def period(self) -> int:
        return calendar.period(self.calendar)

    @cached_property
    def cautions(self) -> list[str]:
        """What in the values may mislead the tests."""
        frame = pd.DataFrame(self.values, self.index, list(self.names))
        return [f"{name}: " * (self.n_series > 1) + flag for name in frame for flag in quality.given_flags(frame[name])]

    @property
    def order_cautions(self) -> list[str]:
        times = times_of(self.index)
        cautions = [] if times is None else quality.repeated_dates(times)
        if self.was_sorted:
            cautions.append("The dates ran newest first or out of order, so the rows were sorted.")
        elif self.index.is_monotonic_decreasing and not self.index.is_monotonic_increasing:
            cautions.append("The index runs newest first, and the values are taken in that order. Use .sort_index().")
        elif times is not None and not times.is_monotonic_increasing:
            cautions.append("The dates are out of order, and the values are taken as they stand. Use .sort_index().")
        return cautions

    @property
    def end_cautions(self) -> list[str]:
        """For a forecast by steps, which has no dates to show where it starts."""
        if not self.missing_at_end:
            return []
        return [
            f"The series ends in {counted(self.missing_at_end, 'missing value')}, so the steps count from the last "
            f"observed one, at {calendar.label(self.index[-1])}."
        ]

    @property
    def regressor_cautions(self) -> list[str]:
        y = self.values[:, 0]
        return [
            f"Regressor {name!r} is the lagged series, which the bootstrap must not hold fixed. Use an ARX term."
            for name, x in zip(self.exog_names, self.exog.T, strict=True)
            if any(np.array_equal(x[lag:], y[:-lag]) for lag in range(1, 13))
        ]

    def first(self, count: int) -> "Observations":
        """The first so many observed values."""
        head = observations(self.frame.iloc[: self.places[count - 1] + 1])
        return replace(head, **self._beside(lambda rows: rows.iloc[:count]))

    def last(self, count: int) -> "Observations":
        """The last so many observed values."""
        if count >= len(self.values):
            return self
        tail = observations(self.frame.iloc[self.places[-count] :])
        return replace(tail, **self._beside(lambda rows: rows.iloc[-count:]))

    def without_regressors_constant_over(self, count: int) -> tuple["Observations", list[str]]:
        """Leave out the regressors whose effect the first so many values cannot show, and name them."""
        kept: dict[str, Any] = {}
        idle = []
        for field in ("regressors", "variance_regressors"):
            if (frame := getattr(self, field)) is not None:
                varies = frame.iloc[:count].nunique() > 1
                kept[field] = frame.loc[:, varies] if varies.any() else None
                idle += list(frame.columns[~varies])
        return replace(self, **kept) if idle else self, idle

    def filled(self, period: int) -> "Observations":
        """With the gaps filled: along straight lines, once a typical season of this length is taken out."""
        if not self.gaps:
            return self
        gaps, before = self.gaps, self.places.searchsorted(np.arange(len(self.calendar)), side="right") - 1
        values = np.column_stack([gaps.filled_by_season(column, period) for column in self.values.T])
        beside = self._beside(lambda rows: rows.iloc[before].set_axis(gaps.calendar))
        return replace(self, values=values, index=gaps.calendar, gaps=None, **beside)

    def _beside(self, change: Callable[[pd.DataFrame], pd.DataFrame]) -> dict[str, Any]:
        """The fields that go row by row with the values, changed alike."""
        return {name: change(getattr(self, name)) for name in _ROW_BY_ROW if getattr(self, name) is not None}

    def labelled(self, values: Array, rows: NDArray[np.int64] | None = None) -> Any:
        """Values with the dates of these rows, or else of the last: a Series for one series, else a DataFrame."""
        index = self.index[len(self.index) - len(values) :] if rows is None else self.index[rows]
        if self.n_series == 1:
            return pd.Series(values.reshape(-1), index, name=self.names[0])
        return pd.DataFrame(values, index, list(self.names))


_ROW_BY_ROW = ("regressors", "variance_regressors", "ranges")  # what goes with each observed value


def observations(
    y: Any, exog: Any = None, *, variance_exog: Any = None, ranges: Any = None, sort: bool = True
) -> Observations:
    """Validate the values and line the regressors up with them. A row in which any series is missing is a gap.

    Dated rows are put in the order of time, unless `sort` is False, as for a model that was fitted to them as they are.
    """
    if isinstance(y, Observations):
        data, index, rows = y, y.index, np.arange(len(y.values))
    else:
        values = _numbers(y)
        index = y.index if isinstance(y, pd.Series | pd.DataFrame) else pd.RangeIndex(len(values))
        order = _in_time_order(index) if sort else np.arange(len(index))
        was_sorted = bool((np.diff(order) < 0).any())
        kept = np.asarray(~np.isnan(values[order]).any(axis=1))
        data = _observed(values[order], index[order] if was_sorted else index, kept, _names(y, values.shape[1]))
        data, rows = replace(data, was_sorted=was_sorted), order[kept]
    if exog is not None:
        data = replace(data, regressors=_regressors(exog, index, rows))
    if variance_exog is not None:
        data = replace(data, variance_regressors=_regressors(marked_days(variance_exog, index), index, rows))
    if ranges is not None:
        data = replace(data, ranges=_ranges(ranges, index, data.n_series).iloc[rows])
    return data


def _in_time_order(index: pd.Index) -> NDArray[np.int64]:
    """The rows from the oldest to the newest. A row without a date stays after the one before it."""
    times = times_of(index)
    if times is None or times.is_monotonic_increasing:
        return np.arange(len(index))
    return np.asarray(pd.Index(times.to_series().ffill().bfill()).argsort(kind="stable"))


def _observed(values: Array, index: pd.Index, kept: NDArray[np.bool_], names: tuple[str, ...]) -> Observations:
    if kept.sum() < MIN_VALUES:
        besides = "" if kept.all() else f", besides {counted((~kept).sum(), 'missing value')}"
        raise DataError(
            f"Too few values: {kept.sum()}{besides}, and at least {MIN_VALUES} are needed. "
            "Use a longer span or a higher frequency."
        )
    if not 1 <= values.shape[1] <= MAX_SERIES:
        raise DataError(
            f"There are {values.shape[1]} series, and a joint model takes 1 to {MAX_SERIES}. "
            "Choose among the columns, or screen them one at a time."
        )
    gaps = Gaps.find(index, kept)
    if not kept.all():
        values, index = values[kept], index[kept]
    data = Observations(
        values, index, names, gaps=gaps, skipped=int(kept.argmax()), missing_at_end=int(kept[::-1].argmax())
    )
    for name, column in zip(data.names, values.T, strict=True):
        _require_usable(column, index, "The series" if data.n_series == 1 else f"Series {name!r}")
    _require_independent(data)
    return data


def marked_days(given: Any, index: pd.Index) -> Any:
    """A list of dates, as of earnings, becomes a column that is 1 at the first value on or after each."""
    if np.ndim(given) != 1 or pd.api.types.infer_dtype(given) not in ("string", "date", "datetime", "datetime64"):
        return given
    if not isinstance(index, pd.DatetimeIndex):
        raise DataError("The values have no dates, so variance_exog cannot be dates. Give a column of 0 and 1.")
    try:
        dates = pd.DatetimeIndex(given).dropna().tz_localize(None)
    except ValueError:
        raise DataError("variance_exog must be numbers, or dates written as 2007-12-28.") from None
    order, marked = _in_time_order(index), np.zeros(len(index))
    labels = index.tz_localize(None)[order]
    marked[order[labels.searchsorted(dates[(dates >= labels[0].normalize()) & (dates <= labels[-1])])]] = 1.0
    return pd.Series(marked, index, name="event")


def as_regressors(given: Any, what: str = "regressors") -> pd.DataFrame:
    """Return any table or column of numbers as a frame with distinct names, and with its own index if it has one."""
    values = _numbers(given, what)
    own = given.index if isinstance(given, pd.Series | pd.DataFrame) else pd.RangeIndex(len(values))
    return pd.DataFrame(values, own, list(_names(given, values.shape[1], "x")))


def _lined_up(given: Any, index: pd.Index, what: str) -> pd.DataFrame:
    """By date where both have dates, and otherwise row by row."""
    frame = as_regressors(given, what)
    own = frame.index
    undated = isinstance(own, pd.RangeIndex) or isinstance(index, pd.RangeIndex)
    if own.equals(index) or (undated and len(own) == len(index)):
        return frame.set_axis(index)
    if own.is_unique and isinstance(given, pd.Series | pd.DataFrame):
        matched = calendar.rows_at(frame, index)
        if matched.notna().any(axis=None):
            return matched
    raise DataError(
        f"The {what} do not line up with the data: they have {len(own):,} rows for its {len(index):,}, and no "
        "dates in common, or repeated ones. Give both the same dates, or the same number of rows."
    )


def _regressors(exog: Any, index: pd.Index, rows: NDArray[np.int64]) -> pd.DataFrame:
    """At these rows of the index."""
    frame = _lined_up(exog, index, "regressors").iloc[rows]
    for name in frame:
        _require_finite(frame[name].to_numpy(), frame.index, f"Regressor {name!r}")
    return frame


def _ranges(given: Any, index: pd.Index, n_series: int) -> pd.Series:
    frame = _lined_up(given, index, "ranges")
    if frame.shape[1] > 1 or n_series > 1:
        raise DataError(
            "Ranges are one column, log(High/Low), beside one series. portcore.load(…, transform='range') gives it."
        )
    if isinstance(given, pd.Series | pd.DataFrame):
        theirs, ours = (calendar.frequency(labels[_in_time_order(labels)]) for labels in (given.index, index))
        if theirs != ours and "undated" not in (theirs, ours):
            raise DataError(f"The ranges are {theirs} and the values {ours}. Load both at the same frequency.")
    return frame.iloc[:, 0].rename("range")


def _numbers(y: Any, what: str = "data") -> Array:
    try:
        given = np.ma.filled(y.astype(float), np.nan) if np.ma.isMaskedArray(y) else np.asarray(y)
        if given.dtype.kind in "cMm":
            raise TypeError
        values = np.array(np.where(pd.isna(given), np.nan, given) if given.dtype == object else given, float, order="C")
    except (TypeError, ValueError):
        raise DataError(
            f"The {what} must be real numbers. Leave out text and date columns, or use portcore.read for a file."
        ) from None
    if values.ndim not in (1, 2):
        raise DataError(f"The {what} must be one series, or a table with one column for each series.")
    return values[:, None] if values.ndim == 1 else values


def _names(y: Any, count: int, letter: str = "y") -> tuple[str, ...]:
    if isinstance(y, pd.DataFrame):
        names = [str(name) for name in y.columns]
        return tuple(name if names.count(name) == 1 else f"{name} ({i + 1})" for i, name in enumerate(names))
    if isinstance(y, pd.Series) and y.name is not None:
        return (str(y.name),)
    return (letter,) if count == 1 else tuple(f"{letter}{i + 1}" for i in range(count))


def _require_finite(column: Array, index: pd.Index, subject: str) -> None:
    for flags, kind, advice in (
        (np.isnan(column), "missing", "Fill them in, or make the series missing there too."),
        (np.isinf(column), "infinite", "Drop or correct those rows; a zero price is the usual cause."),
    ):
        if flags.any():
            where = str(index[flags.argmax()]).removesuffix(" 00:00:00")
            raise DataError(f"{subject} has {counted(flags.sum(), f'{kind} value')}, the first at {where}. {advice}")


def _require_usable(column: Array, index: pd.Index, subject: str) -> None:
    _require_finite(column, index, subject)
    size = np.abs(column).max()
    if np.ptp(column) <= 1e-11 * size:
        raise DataError(f"{subject} is constant, so there is nothing to model. Choose another column or span.")
    if not 1e-60 < size < 1e60:
        raise DataError(f"{subject} reaches {size:.1e}, too extreme to square safely. Rescale it.")


def _require_independent(data: Observations) -> None:
    if data.n_series == 1:
        return
    eigenvalues, vectors = np.linalg.eigh(np.corrcoef(data.values.T))
    if eigenvalues[0] < 1e-10:
        involved = [repr(name) for name, w in zip(data.names, vectors[:, 0], strict=True) if abs(w) > 1e-4]
        raise DataError(
            f"Series {' and '.join(involved)} are duplicates or exact combinations of one another "
            "(collinear). Remove one of them."
        )
