"""Days → weeks or months: a level keeps its last value, a flow is summed, and returns are compounded."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from portcore.data import calendar, kinds
from portcore.data.units import UNITS, ReturnUnits

_LONGEST_USUAL_HOLIDAY = 2  # open days


@dataclass(frozen=True)
class Resampling:
    """How the rows of a week or a month become one value."""

    frequency: str  # "weekly" or "monthly"
    weekday: str  # on which a week ends

    @property
    def noun(self) -> str:
        return self.frequency.removesuffix("ly")

    def periods(self, index: pd.Index) -> pd.PeriodIndex:
        return calendar.local_dates(index).to_period(f"W-{self.weekday.upper()}" if self.noun == "week" else "M")

    def applied(self, column: pd.Series, is_summed: bool, units: ReturnUnits | None = None) -> pd.Series:
        """Return each period's value under its last date, so a holiday falls back on the day before.

        A sum is missing if any of its terms is.
        """
        periods = self.periods(column.index)
        is_last = ~periods.duplicated(keep="last")
        if not is_summed:
            return column[is_last]
        compounds = units is not None and units.is_simple
        terms = units.growth(column) if units and compounds else column
        sums = terms.groupby(periods).sum().mask(column.isna().groupby(periods).any()).set_axis(column.index[is_last])
        return units.returns(sums) if units and compounds else sums

    def described(self, is_summed: bool, units: ReturnUnits | None) -> str:
        """Say what `applied` does."""
        if units:
            how = "compounded" if units.is_simple else "summed"
            guess = " Those units are a guess." if units.doubt else ""
            return f"Returns were {how} over each {self.noun}, as {UNITS[units.name]}.{guess}"
        if is_summed:
            return f"Each {self.noun} is the sum of its values, as suits a flow such as sales."
        return f"Each {self.noun} is its last value, as suits a level. A flow is summed if named so, as 'sales' is."

    def starts_late(self, index: pd.Index) -> bool:
        """Return whether the first period had room for an earlier row."""
        first = calendar.local_dates(index)[0].normalize()
        room = (first - self.periods(index[:1])[0].start_time).days
        return len(index) > 1 and room >= np.quantile(calendar.steps_in_days(index), 0.9) and room > 0

    def ends_early(self, index: pd.Index, exchange: str) -> bool:
        """Return whether the last period has rows still to come."""
        last = self.periods(index[-1:])[0]

        def rows_to_come(exchange: str) -> int:
            coming = calendar.following(index, _LONGEST_USUAL_HOLIDAY + 1, exchange)
            return int((self.periods(coming) == last).sum()) if isinstance(coming, pd.DatetimeIndex) else 0

        # The holidays take a moment to load, and matter only if few days are left.
        left = rows_to_come("")
        return left > _LONGEST_USUAL_HOLIDAY or bool(left and rows_to_come(exchange))


def is_summed(column: pd.Series, kind: str) -> bool:
    """Return whether a longer period's value is the sum of its rows, and not the last of them."""
    return kind in kinds.CHANGES or kinds.is_a_flow(column, kind)
