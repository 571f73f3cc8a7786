"""The door: whatever the user passes as `y` is validated here, once."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from portcore.data import quality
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
        return hashlib.sha256(self.values.tobytes() + labels + repr(self.names).encode()).hexdigest()

    @cached_property
    def period(self) -> int:
        return quality.period(self.index)

    @cached_property
    def cautions(self) -> list[str]:
        """What in the values may mislead the tests."""
        frame = pd.DataFrame(self.values, self.index, list(self.names))
        return [f"{name}: " * (self.n_series > 1) + flag for name in frame for flag in quality.given_flags(frame[name])]

    def when(self, back: int) -> str:
        """The date, or else the row, that is `back` places from the end; 1 is the last."""
        return quality.label(self.index[-back])

    def labelled(self, values: Array) -> Any:
        """Values for the last periods, with their dates: a Series for one series, else a DataFrame."""
        index = self.index[len(self.index) - len(values) :]
        if self.n_series == 1:
            return pd.Series(values.reshape(-1), index, name=self.names[0])
        return pd.DataFrame(values, index, list(self.names))


def observations(y: Any) -> Observations:
    if isinstance(y, Observations):
        return y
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
    data = Observations(values, index, _names(y, values.shape[1]))
    for name, column in zip(data.names, values.T, strict=True):
        _require_usable(column, index, "The series" if data.n_series == 1 else f"Series {name!r}")
    _require_independent(data)
    return data


def _numbers(y: Any) -> Array:
    try:
        if np.asarray(y).dtype.kind in "cMm":
            raise TypeError
        values = np.array(y, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise DataError(
            "The data must be real numbers. Leave out text and date columns, or use portcore.read for a file."
        ) from None
    if values.ndim not in (1, 2):
        raise DataError("The data must be one series, or a table with one column for each series.")
    return values[:, None] if values.ndim == 1 else values


def _names(y: Any, count: int) -> tuple[str, ...]:
    if isinstance(y, pd.DataFrame):
        names = [str(name) for name in y.columns]
        return tuple(name if names.count(name) == 1 else f"{name} ({i + 1})" for i, name in enumerate(names))
    if isinstance(y, pd.Series) and y.name is not None:
        return (str(y.name),)
    return ("y",) if count == 1 else tuple(f"y{i + 1}" for i in range(count))


def _require_usable(column: Array, index: pd.Index, subject: str) -> None:
    for flags, kind, advice in (
        (np.isnan(column), "missing", "Drop those rows first."),
        (np.isinf(column), "infinite", "Drop or correct those rows; a zero price is the usual cause."),
    ):
        if flags.any():
            where = str(index[flags.argmax()]).removesuffix(" 00:00:00")
            raise DataError(f"{subject} has {counted(flags.sum(), f'{kind} value')}, the first at {where}. {advice}")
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
