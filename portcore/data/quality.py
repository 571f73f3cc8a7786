"""What in a series would distort the tests."""

import numpy as np
import pandas as pd

from portcore.data import guards, ticks, vocabulary
from portcore.data.calendar import frequency, label, steps_in_days
from portcore.data.kinds import is_evidently_a_price, wanders
from portcore.errors import counted

# In logs. A five-for-four split is the smallest that can be told from a day's news, except in a price so quiet that
# a bonus issue of one for twenty stands far out. Prices that their source has adjusted get more trust, and only a
# halving or a doubling is doubted.
_SMALLEST_SPLIT, _SMALLEST_VETTED_SPLIT = np.log(1.2), np.log(1.9)
_SMALLEST_BONUS = np.log(1.04)
_FAR_OUT, _VERY_FAR_OUT = 15, 30  # in median moves
_LONG_RUN = 6
MANY_TIES = 0.1  # share of a series


def flags(series: pd.Series, kind: str, is_vetted: bool = False) -> list[str]:
    """Features of a column that make the tests reject for reasons that are not about the model."""
    return value_flags(series, kind, is_vetted) + timing_flags(series, kind)


def value_flags(series: pd.Series, kind: str, is_vetted: bool = False) -> list[str]:
    """Values that look wrong. A source that is vetted has adjusted for splits, but may have missed one."""
    series = series.dropna()
    if not is_vetted and vocabulary.mentions(str(series.name), vocabulary.NOT_A_SERIES):
        return [f"By its name, {series.name!r} is not a price, a rate or a return. Check the column and the transform."]
    if len(series) < 3 or kind not in ("price", "return"):
        return []
    if kind == "return":
        return [] if is_vetted or not np.isfinite(series).all() else _return_flags(series)
    is_bad, found = bad_prices(series, is_vetted), []
    if (series <= 0).any():
        first = label((series <= 0).idxmax())
        found.append(f"It has {counted((series <= 0).sum(), 'zero or negative price')}, from {first}.")
    if (is_bad & (series > 0)).any():
        found.append(ticks.describe(series, is_bad))
    if not vocabulary.mentions(str(series.name), vocabulary.QUANTITY):
        found += _split_flags(series[~is_bad & (series > 0) & np.isfinite(series)], is_vetted)
    return found


def bad_prices(series: pd.Series, is_vetted: bool) -> np.ndarray:
    """Which rows hold one. What only could be a price, such as sales, may really leap and come back."""
    is_bad = ticks.bad_prices(series)
    return is_bad if is_vetted or not is_bad.any() or is_evidently_a_price(series) else np.zeros_like(is_bad)


def _split_flags(prices: pd.Series, is_vetted: bool) -> list[str]:
    x = prices.to_numpy()
    jumps = split_like(np.diff(np.log(x)), is_vetted)
    return [
        f"The price goes from {x[at]:.6g} to {x[at + 1]:.6g} at {label(prices.index[at + 1])} "
        f"({_all_jumps(prices.index[jumps + 1])}). If that is a split or a bonus issue and not a real move, use prices "
        "that are adjusted for it."
        for at in jumps[:1]
    ]


def _all_jumps(days: pd.Index) -> str:
    return counted(len(days), "such jump") + (f": {ticks.dates(days)}" if len(days) > 1 else "")


def repeated_dates(times: pd.Index) -> list[str]:
    """A warning that names them. Trades may share a time, so times of day that often repeat are passed over."""
    repeats = times[times.duplicated()].unique()
    are_trades = isinstance(times, pd.DatetimeIndex) and len(repeats) > len(times) / 50 and not times.is_normalized
    if are_trades or not len(repeats):
        return []
    return [
        f"Duplicate dates count as separate periods: {ticks.dates(repeats)}. Keep one row for each, as "
        "duplicates='first' or 'last' does for a source."
    ]


def timing_flags(series: pd.Series, kind: str) -> list[str]:
    return _stale_flags(series.dropna(), kind) + _gap_flags(series.index)


def _stale_flags(series: pd.Series, kind: str) -> list[str]:
    x, index = series.to_numpy(), series.index
    found: list[str] = []
    if kind not in ("price", "return", "level") or len(x) < 3 or not np.isfinite(x).all():
        return found
    moves = np.flatnonzero(np.r_[True, (x[1:] if kind == "return" else np.diff(x)) != 0, True])
    run = int(np.diff(moves).max())
    if run >= _LONG_RUN:
        found.append(
            f"The level is unchanged for {run} rows from {label(index[moves[np.diff(moves).argmax()]])}. "
            "Stale prices look like volatility clustering: try a lower frequency or other dates."
        )
    if (share := 1 - (len(moves) - 2) / (len(x) - 1)) >= MANY_TIES and not _may_stand_still(x, kind):
        found.append(
            f"{share:.0%} of the changes are exactly zero, as when a stock seldom trades. No model here describes "
            "that, and heavy-tailed fits may fail: try weekly or monthly returns."
        )
    return found


def _gap_flags(index: pd.Index) -> list[str]:
    if frequency(index) == "undated":
        return []
    steps = steps_in_days(index)
    if not (long := steps > max(10, 3.5 * np.median(steps))).any():
        return repeated_dates(index)
    return [
        *repeated_dates(index),
        f"There is a gap of {steps.max():.0f} days after {label(index[steps.argmax()])} "
        f"({counted(long.sum(), 'long gap')}). The change across a gap is treated as one period.",
    ]


def _may_stand_still(x: np.ndarray, kind: str) -> bool:
    return kind == "level" or (kind == "return" and bool((x >= 0).all()))


def commonest(x: np.ndarray) -> tuple[float, float]:
    """The value that is repeated most, and its share."""
    values, counts = np.unique(x, return_counts=True)
    return float(values[counts.argmax()]), float(counts.max() / len(x))


def given_flags(series: pd.Series) -> list[str]:
    """For values that are modelled as they are given, whatever they were made from."""
    series = series.dropna()
    if wanders(series) or (series >= 0).all():
        return guards.cautions(series.to_numpy())
    return _return_flags(series) + _stale_flags(series, "return")


def _return_flags(series: pd.Series) -> list[str]:
    """Bad prices and splits behind returns, which may be log or simple, and in percent or not."""
    x = series.to_numpy()
    shares = x / 100 if np.median(np.abs(x)) > 0.1 else x
    readings = [shares, np.log1p(shares)] if (shares > -1).all() else [shares]
    bad = max((ticks.in_returns(pd.Series(reading, series.index)) for reading in readings), key=len)
    if len(bad):
        return [
            f"A huge return is soon undone, as if by {counted(len(bad), 'bad price')}: {ticks.dates(bad)}. Bad prices "
            "pass for volatility. Correct them, or load the prices with drop_bad_prices=True."
        ]
    if frequency(series.index) not in ("daily", "weekly"):  # nothing then says that they are a stock's returns
        return []
    jumps = np.union1d(split_like(shares), split_like(np.log(np.maximum(1 + shares, 1e-9))))
    return [
        f"The value {x[at]:.4g} at {label(series.index[at])} is the size of a stock split "
        f"({_all_jumps(series.index[jumps])}). If it is one and not a real move, use adjusted prices."
        for at in jumps[:1]
    ]


def split_like(log_returns: np.ndarray, is_vetted: bool = False) -> np.ndarray:
    """Moves of any ratio that are far outside the usual range. After a real crash the turmoil goes on."""
    moves = np.abs(log_returns)
    usual = np.median(moves[moves > 0]) if moves.any() else 0.0
    smallest = _SMALLEST_VETTED_SPLIT if is_vetted else np.clip(_VERY_FAR_OUT * usual, _SMALLEST_BONUS, _SMALLEST_SPLIT)
    found = np.flatnonzero(moves > max(smallest, _FAR_OUT * usual))
    aftermaths = np.array([moves[at + 1 : at + 6].sum() / 5 for at in found])
    return found[aftermaths < np.maximum(2.5 * usual, 0.06 * moves[found])]
