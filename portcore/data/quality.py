"""What a series looks like: prices or returns, how often, and what in it would distort the tests."""

from typing import Any

import numpy as np
import pandas as pd

from portcore.data.reader import vocabulary
from portcore.errors import counted

KINDS = {"price": "prices", "return": "returns or changes", "level": "levels, such as rates"}
_SPACINGS = {  # the median step, in days
    "intraday": (0, 0.9),
    "daily": (0.9, 1.5),
    "weekly": (6, 8),
    "monthly": (27, 33),
    "quarterly": (88, 94),
    "yearly": (362, 368),
}
_SPLITS = np.array([1.5, 2, 3, 4, 5, 7, 8, 10, 15, 20, 25, 50, 100, 1000])
_LONG_RUN = 6
MANY_TIES = 0.1  # share of a series


def label(when: Any) -> str:
    return str(when).removesuffix(" 00:00:00") if isinstance(when, pd.Timestamp | pd.Period) else f"row {when}"


def _steps_in_days(index: pd.Index) -> np.ndarray:
    return np.diff(index.to_numpy()) / np.timedelta64(1, "D")


def frequency(index: pd.Index) -> str:
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return "undated"
    step = np.median(_steps_in_days(index))
    named = (name for name, (low, high) in _SPACINGS.items() if low <= step <= high)
    return next(named, f"about every {step:.0f} days")


def period(index: pd.Index) -> int:
    """Values in one seasonal cycle: a year, or for daily data a week, or for intraday data a day. 1 if none."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    spacing = frequency(index)
    if spacing == "daily":
        return int((np.bincount(index.dayofweek) > len(index) / 20).sum())
    if spacing == "intraday":
        return int(pd.Series(index.normalize()).value_counts().mode().max())
    return {"weekly": 52, "monthly": 12, "quarterly": 4}.get(spacing, 1)


def describe_span(index: pd.Index) -> str:
    if not len(index):
        return "empty"
    spacing = frequency(index)
    return spacing if spacing == "undated" else f"{spacing}, {label(index[0])} to {label(index[-1])}"


def wanders(series: pd.Series) -> bool:
    """Whether steps are small beside the spread, as for a random walk."""
    x = series.to_numpy()
    x = x[np.isfinite(x)] / max(np.abs(x[np.isfinite(x)]).max(initial=0), 1e-300)
    return len(x) > 2 and bool(np.mean(np.diff(x) ** 2) < max(0.1, min(20 / len(x), 0.6)) * x.var())


def guess_kind(series: pd.Series) -> str:
    name, x = str(series.name), series.to_numpy()
    x = x[np.isfinite(x)]
    prices = vocabulary.ADJUSTED | vocabulary.CLOSE | vocabulary.PRICE | vocabulary.OTHER_PRICES
    if vocabulary.mentions(name, vocabulary.RETURN) and not wanders(series):
        return "return"
    if vocabulary.mentions(name, prices) and np.mean(x > 0) > 0.9:
        return "price"
    if not wanders(series):
        # Positive throughout and never near zero: a price whose span is short or has a bad tick in it.
        return "price" if len(x) and np.quantile(x, 0.05) > 0.5 * np.median(x) > 0 else "return"
    if np.mean(x > 0) < 0.99 or _moves_like_a_rate(name, x[x > 0]):
        return "level"
    return "price"


def _moves_like_a_rate(name: str, x: np.ndarray) -> bool:
    """A price moves in proportion to its level; a rate near zero moves about as much as a high one."""
    if x.max() > 30 or vocabulary.mentions(name, frozenset({"exchange", "fx"})):
        return False
    if vocabulary.mentions(name, vocabulary.LEVEL):
        return True
    low, high = np.quantile(x, [0.25, 0.75])
    sizes, level = np.abs(np.diff(x)), x[:-1]
    if high < 1.5 * low or not (level <= low).any() or not (level >= high).any():
        return False
    growth = level[level >= high].mean() / level[level <= low].mean()
    # Rates are quoted in basis points and adjusted prices are not, so those get the benefit of the doubt.
    elasticity = 0.6 if x.max() < 20 and np.allclose(x, x.round(2), rtol=0) else 0.4
    return bool(sizes[level >= high].mean() < growth**elasticity * sizes[level <= low].mean())


def flags(series: pd.Series, kind: str) -> list[str]:
    """Features of a column that make the tests reject for reasons that are not about the model."""
    return value_flags(series, kind) + timing_flags(series, kind)


def value_flags(series: pd.Series, kind: str) -> list[str]:
    x, index = series.to_numpy(), series.index
    if vocabulary.mentions(str(series.name), vocabulary.NOT_A_SERIES):
        return [f"By its name, {series.name!r} is not a price, a rate or a return. Check the column and the transform."]
    if kind == "level" or len(x) < 3 or not np.isfinite(x).all():
        return []
    if kind == "return":
        return _split_sized_returns(series)
    if (x <= 0).any():
        return [f"It has {counted((x <= 0).sum(), 'zero or negative price')}, from {label(index[np.argmax(x <= 0)])}."]
    jumps = _split_like(np.diff(np.log(x)))
    return [
        f"The price goes from {x[at]:.6g} to {x[at + 1]:.6g} at {label(index[at + 1])} "
        f"({counted(len(jumps), 'such jump')}). If that is a split and not a real move, use adjusted prices."
        for at in jumps[:1]
    ]


def timing_flags(series: pd.Series, kind: str) -> list[str]:
    return _stale_flags(series, kind) + _gap_flags(series.index)


def _stale_flags(series: pd.Series, kind: str) -> list[str]:
    x, index = series.to_numpy(), series.index
    found: list[str] = []
    if len(x) < 3 or not np.isfinite(x).all():
        return found
    moves = np.flatnonzero(np.r_[True, (x[1:] if kind == "return" else np.diff(x)) != 0, True])
    run = int(np.diff(moves).max())
    if run >= _LONG_RUN:
        found.append(
            f"The level is unchanged for {run} rows from {label(index[moves[np.diff(moves).argmax()]])}. "
            "Stale prices look like volatility clustering: try a lower frequency or other dates."
        )
    if (share := 1 - (len(moves) - 2) / (len(x) - 1)) >= MANY_TIES and not _are_counts(x, kind):
        found.append(
            f"{share:.0%} of the changes are exactly zero, as when a stock seldom trades. No model here describes "
            "that, and heavy-tailed fits may fail: try weekly or monthly returns."
        )
    return found


def _gap_flags(index: pd.Index) -> list[str]:
    if frequency(index) == "undated":
        return []
    steps = _steps_in_days(index)
    if not (long := steps > max(10, 3.5 * np.median(steps))).any():
        return []
    return [
        f"There is a gap of {steps.max():.0f} days after {label(index[steps.argmax()])} "
        f"({counted(long.sum(), 'long gap')}). The change across a gap is treated as one period."
    ]


def _are_counts(x: np.ndarray, kind: str) -> bool:
    return kind == "return" and bool((x >= 0).all())


def commonest(x: np.ndarray) -> tuple[float, float]:
    """The value that is repeated most, and its share."""
    values, counts = np.unique(x, return_counts=True)
    return float(values[counts.argmax()]), float(counts.max() / len(x))


def given_flags(series: pd.Series) -> list[str]:
    """For values that are modelled as they are given, whatever they were made from."""
    if wanders(series) or (series >= 0).all():
        return []
    return _split_sized_returns(series) + _stale_flags(series, "return")


def _split_sized_returns(series: pd.Series) -> list[str]:
    """Returns may be log or simple, and in percent or not."""
    x = series.to_numpy()
    shares = x / 100 if np.median(np.abs(x)) > 0.1 else x
    jumps = np.union1d(_split_like(shares), _split_like(np.log(np.maximum(1 + shares, 1e-9))))
    return [
        f"The value {x[at]:.4g} at {label(series.index[at])} is the size of a stock split "
        f"({counted(len(jumps), 'such jump')}). If it is one and not a real move, use adjusted prices."
        for at in jumps[:1]
    ]


def _split_like(log_returns: np.ndarray) -> np.ndarray:
    """Moves close to a common split ratio and far outside the series' usual range."""
    moves = np.abs(log_returns)
    usual = np.median(moves[moves > 0]) if moves.any() else 0.0
    near = np.abs(moves[:, None] - np.log(_SPLITS)).min(axis=1) < np.clip(4 * usual, 0.02, 0.06)
    return np.flatnonzero(near & (moves > 15 * usual))
