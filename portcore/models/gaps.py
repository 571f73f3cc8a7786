"""Where the observed values lie on a calendar that has missing ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portcore.data import calendar
from portcore.errors import counted, listing
from portcore.kernels import Array


@dataclass(frozen=True, eq=False)
class Gaps:
    """A whole calendar, from the first observed value to the last, and the observed values' places on it."""

    calendar: pd.Index
    places: NDArray[np.int64]

    @classmethod
    def find(cls, index: pd.Index, is_observed: NDArray[np.bool_]) -> "Gaps | None":
        """From absent dates and from missing values. Weekends and holidays in trading data are not gaps."""
        observed = index[is_observed]
        whole = calendar.completed(observed)
        if len(whole) > len(observed):
            return cls(whole, whole.get_indexer(observed))
        rows = np.flatnonzero(is_observed)
        span = rows[-1] - rows[0] + 1
        # Values on every third month, say, are a calendar of their own.
        is_dated_and_even = calendar.frequency(observed) != "undated" and np.ptp(np.diff(rows)) == 0
        if span == len(rows) or is_dated_and_even or calendar.is_trading(observed):
            return None
        return cls(index[rows[0] : rows[-1] + 1], rows - rows[0])

    def filled(self, values: Array) -> Array:
        """Put rows of observed values (row × time) on the calendar, with straight lines across the gaps."""
        every_place = np.arange(len(self.calendar))
        lines = [np.interp(every_place, self.places, row) for row in values]
        return np.reshape(lines, (len(values), len(every_place)))

    def filled_by_season(self, values: Array, period: int) -> Array:
        """The same for one series, with its typical season taken out first and put back after."""
        lines = pd.Series(self.filled(values[None])[0])
        swings = (lines - lines.rolling(period, center=True, min_periods=1).mean()).iloc[self.places]
        season = np.arange(len(lines)) % period
        typical = swings.groupby(self.places % period).mean().reindex(season, fill_value=0.0).to_numpy()
        return np.asarray(self.filled((values - typical[self.places])[None])[0] + typical)

    def __str__(self) -> str:
        missing = [calendar.label(when) for when in self.calendar.delete(self.places)]
        return f"{counted(len(missing), 'missing value')} ({listing(missing, most=3)})"
