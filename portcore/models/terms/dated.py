"""What the terms that have a date share: how it is written, and how it is found among the rows."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portcore.data import calendar
from portcore.errors import FitError
from portcore.models.observations import Observations
from portcore.models.terms.term import Term

_DATE = re.compile(r"[0-9]{4}(q[1-4]|-[0-9]{2}(-[0-9]{2}(t[0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]{1,6})?)?)?)?)?")
_FORMATS = ("%Y", "%Y-%m", "%Y-%m-%d", "%Y-%m-%dT%H:%M", "%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%S.%f")
_FIRST_FORMAT = {"yearly": 0, "quarterly": 1, "monthly": 1, "intraday": 3}


@dataclass(frozen=True, kw_only=True)
class DatedTerm(Term):
    """`when` is a date as precise as need be, such as 1955-04. For values without dates it is the row's label."""

    when: str
    chosen_parameters = 2

    @classmethod
    def from_arguments(cls, arguments: list[str], in_variance: bool) -> Self:
        (when,) = arguments
        if not re.fullmatch("[0-9]{1,9}", when):
            if not _DATE.fullmatch(when):
                raise ValueError
            pd.Period(when.upper())
        return cls(when=when.upper(), in_variance=in_variance)

    @classmethod
    def at(cls, data: Observations, row: int, in_variance: bool = False) -> Self:
        """The term for one row of the data, with the shortest date that tells it from its neighbours."""
        dates = _dates(data.index)
        if dates is None:
            return cls(when=str(_row_labels(data)[row]), in_variance=in_variance)
        near = dates[max(row - 1, 0) : row + 2]
        formats = _FORMATS[_FIRST_FORMAT.get(calendar.frequency(dates), 2) :]
        telling = next((each for each in formats if near.strftime(each).is_unique), formats[0])
        return cls(when=dates[row].strftime(telling), in_variance=in_variance)

    @property
    def arguments(self) -> list[str]:
        return [self.when]

    def rows(self, data: Observations) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which rows lie within `when`, and which from its start on."""
        dates = _dates(data.index)
        if dates is None:
            if not self.when.isdecimal():
                raise FitError(f"The values have no dates, so {self} needs a row's number, as in {self.name}(40).")
            return _row_labels(data) == int(self.when), _row_labels(data) >= int(self.when)
        if not _DATE.fullmatch(self.when.lower()) or not "0001" <= self.when[:4] <= "9998":
            raise FitError(f"The values have dates, so {self} needs one, as in {self.at(data, len(dates) // 2)}.")
        span = pd.Period(self.when)
        labels = dates.to_period(span.freq)
        return np.asarray(labels == span), np.asarray(labels >= span)

    def outside(self, data: Observations, fault: str) -> FitError:
        span = f"{calendar.label(data.index[0])} to {calendar.label(data.index[-1])}"
        return FitError(f"{self} {fault}. The values run from {span}: change its date, or leave the term out.")


def _dates(index: pd.Index) -> pd.DatetimeIndex | None:
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    return index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else None


def _row_labels(data: Observations) -> NDArray[np.int64]:
    """The index if it counts upwards, as rows and years do, and otherwise the places from 0."""
    index = data.index
    counts = pd.api.types.is_integer_dtype(index.dtype) and index.is_monotonic_increasing and index.is_unique
    return np.asarray(index.to_numpy(np.int64) if counts and index[0] >= 0 else data.places)
