"""The door: whatever the user passes as `y` is validated here, once."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from portcore.data import calendar, quality
from portcore.errors import DataError, counted
from portcore.kernels import Array

MIN_VALUES = 30
MAX_SERIES = 6


@dataclass(frozen=True, eq=False)
class Observations:
    """Finite values, one column a series, oldest row first."""

    values: Array
    index: pd.Index
    names: tuple[str, ...]
    regressors: pd.DataFrame | None = None

    @cached_property
    def exog(self) -> Array:
        return np.empty((len(self.values), 0)) if self.regressors is None else self.regressors.to_numpy(float)

    @property
    def exog_names(self) -> list[str]:
        return [] if self.regressors is None else list(self.regressors)

    @property
    def n_series(self) -> int:
        return len(self.names)

    @cached_property
    def fingerprint(self) -> str:
        """Equal for equal data, so it can key a cache."""
        labels = pd.util.hash_pandas_object(self.index).to_numpy().tobytes()
        names = repr((self.names, self.exog_names)).encode()
        return hashlib.sha256(self.values.tobytes() + self.exog.tobytes() + labels + names).hexdigest()

    @cached_property
    def period(self) -> int:
        return calendar.period(self.index)

    @cached_property
    def cautions(self) -> list[str]:
        """What in the values may mislead the tests."""
        frame = pd.DataFrame(self.values, self.index, list(self.names))
        return [f"{name}: " * (self.n_series > 1) + flag for name in frame for flag in quality.given_flags(frame[name])]

    @property
    def order_cautions(self) -> list[str]:
        if not self.index.is_monotonic_decreasing or self.index.is_monotonic_increasing:
            return []
        return ["The index runs newest first, and the values are taken in that order. Reverse them with .sort_index()."]

    @property
    def regressor_cautions(self) -> list[str]:
        y = self.values[:, 0]
        return [
            f"Regressor {name!r} is the lagged series, which the bootstrap must not hold fixed. Use an ARX term."
            for name, x in zip(self.exog_names, self.exog.T, strict=True)
            if any(np.array_equal(x[lag:], y[:-lag]) for lag in range(1, 13))
        ]

    def first(self, count: int) -> "Observations":
        regressors = None if self.regressors is None else self.regressors.iloc[:count]
        return observations(pd.DataFrame(self.values, self.index, list(self.names)).iloc[:count], regressors)

    def when(self, back: int) -> str:
        """The date, or else the row, that is `back` places from the end; 1 is the last."""
        return calendar.label(self.index[-back])

    def labelled(self, values: Array) -> Any:
        """Values for the last periods, with their dates: a Series for one series, else a DataFrame."""
        index = self.index[len(self.index) - len(values) :]
        if self.n_series == 1:
            return pd.Series(values.reshape(-1), index, name=self.names[0])
        return pd.DataFrame(values, index, list(self.names))


def observations(y: Any, exog: Any = None) -> Observations:
    if isinstance(y, Observations):
        return y if exog is None else replace(y, regressors=_regressors(exog, y.index))
    values = _numbers(y)
    index = y.index if isinstance(y, pd.Series | pd.DataFrame) else pd.RangeIndex(len(values))
    if len(values) < MIN_VALUES:
        raise DataError(
            f"Too few values: {len(values)}, and at least {MIN_VALUES} are needed. "
            "Use a longer span or a higher frequency."
        )
    if not 1 <= values.shape[1] <= MAX_SERIES:
        raise DataError(
            f"There are {values.shape[1]} series, and a joint model takes 1 to {MAX_SERIES}. "
            "Choose among the columns, or screen them one at a time."
        )
    data = Observations(values, index, _names(y, values.shape[1]), None if exog is None else _regressors(exog, index))
    for name, column in zip(data.names, values.T, strict=True):
        _require_usable(column, index, "The series" if data.n_series == 1 else f"Series {name!r}")
    _require_independent(data)
    return data


def _regressors(exog: Any, index: pd.Index) -> pd.DataFrame:
    """By date where both have dates, and otherwise row by row."""
    values = _numbers(exog, "regressors")
    own = exog.index if isinstance(exog, pd.Series | pd.DataFrame) else pd.RangeIndex(len(values))
    frame = pd.DataFrame(values, own, list(_names(exog, values.shape[1], "x")))
    undated = isinstance(own, pd.RangeIndex) or isinstance(index, pd.RangeIndex)
    if own.equals(index) or (undated and len(own) == len(index)):
        frame = frame.set_axis(index)
    elif own.is_unique and (isinstance(exog, pd.Series | pd.DataFrame)) and index.isin(own).any():
        frame = frame.reindex(index)
    else:
        raise DataError(
            f"The regressors do not line up with the data: they have {len(own):,} rows for its {len(index):,}, and no "
            "dates in common, or repeated ones. Give both the same dates, or the same number of rows."
        )
    for name in frame:
        _require_finite(frame[name].to_numpy(), index, f"Regressor {name!r}")
    return frame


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
        (np.isnan(column), "missing", "Drop those rows first."),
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
