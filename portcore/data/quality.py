"""What in a series would distort the tests."""

import numpy as np
import pandas as pd

from portcore.data import guards, vocabulary
from portcore.data.calendar import frequency, label, steps_in_days
from portcore.data.kinds import wanders
from portcore.errors import counted

_SPLITS = np.array([1.5, 2, 3, 4, 5, 7, 8, 10, 15, 20, 25, 50, 100, 1000])
_LONG_RUN = 6
MANY_TIES = 0.1  # share of a series


def flags(series: pd.Series, kind: str) -> list[str]:
    """Features of a column that make the tests reject for reasons that are not about the model."""
    return value_flags(series, kind) + timing_flags(series, kind)


def value_flags(series: pd.Series, kind: str) -> list[str]:
    x, index = series.to_numpy(), series.index
    if vocabulary.mentions(str(series.name), vocabulary.NOT_A_SERIES):
        return [f"By its name, {series.name!r} is not a price, a rate or a return. Check the column and the transform."]
    if (
        kind not in ("price", "return")
        or (vocabulary.mentions(str(series.name), vocabulary.ADJUSTED) and (x > 0).all())
        or len(x) < 3
        or not np.isfinite(x).all()
    ):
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
        return []
    return [
        f"There is a gap of {steps.max():.0f} days after {label(index[steps.argmax()])} "
        f"({counted(long.sum(), 'long gap')}). The change across a gap is treated as one period."
    ]


def _may_stand_still(x: np.ndarray, kind: str) -> bool:
    return kind == "level" or (kind == "return" and bool((x >= 0).all()))


def commonest(x: np.ndarray) -> tuple[float, float]:
    """The value that is repeated most, and its share."""
    values, counts = np.unique(x, return_counts=True)
    return float(values[counts.argmax()]), float(counts.max() / len(x))


def given_flags(series: pd.Series) -> list[str]:
    """For values that are modelled as they are given, whatever they were made from."""
    if wanders(series) or (series.dropna() >= 0).all():
        return guards.cautions(series.to_numpy())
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
    """Moves close to a common split ratio and far outside the usual range. After a real crash the turmoil goes on."""
    moves = np.abs(log_returns)
    usual = np.median(moves[moves > 0]) if moves.any() else 0.0
    near = np.abs(moves[:, None] - np.log(_SPLITS)).min(axis=1) < np.clip(4 * usual, 0.02, 0.06)
    found = np.flatnonzero(near & (moves > 15 * usual))
    aftermaths = np.array([moves[at + 1 : at + 6].sum() / 5 for at in found])
    return found[aftermaths < np.maximum(2.5 * usual, 0.06 * moves[found])]
