"""What a column holds, which decides its transform. That changes the question, so it needs evidence."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from portcore.data import calendar, vocabulary

KINDS = {
    "price": "prices",
    "return": "returns or changes",
    "level": "levels, such as rates",
    "values": "values that need no transform",
    "growing": "a seasonal or trending series that grows in proportion",
    "trending": "a seasonal or trending series",
}
PERCENT = "percent"  # in a frame's attrs: the columns that the file gives in percent
_PRICES = vocabulary.ADJUSTED | vocabulary.CLOSE | vocabulary.PRICE | vocabulary.OTHER_PRICES
_DICKEY_FULLER = 14.1  # n(1 − ρ) beyond this rejects a unit root at 5%


@dataclass(frozen=True)
class Guess:
    kind: str
    or_else: str = ""  # another kind that the evidence leaves open


def wanders(series: pd.Series) -> bool:
    """Whether steps are small beside the spread, as for a random walk."""
    x = series.to_numpy()
    x = x[np.isfinite(x)] / max(np.abs(x[np.isfinite(x)]).max(initial=0), 1e-300)
    return len(x) > 2 and bool(np.mean(np.diff(x) ** 2) < max(0.1, min(20 / len(x), 0.6)) * x.var())


def _correlation(x: np.ndarray, lag: int = 1) -> float:
    x = x - x.mean()
    return float(x[lag:] @ x[:-lag] / max(x @ x, 1e-300))


def guess(series: pd.Series) -> Guess:
    """By the name, then the units, then the behaviour."""
    name, x = str(series.name), series.to_numpy()
    x = x[np.isfinite(x)]
    if len(x) < 3:
        return Guess("values")
    # On ranks, so that one bad tick does not hide a wandering price.
    ranks = x.argsort(kind="stable").argsort() if len(np.unique(x)) > len(x) / 2 else pd.Series(x).rank().to_numpy()
    moves, is_positive = wanders(series) or wanders(pd.Series(ranks, dtype=float)), bool(np.mean(x > 0) >= 0.99)
    in_percent = series.name in series.attrs.get(PERCENT, ()) or vocabulary.says_percent(name)
    if vocabulary.mentions(name, vocabulary.RESIDUAL):
        return Guess("values")
    if vocabulary.mentions(name, vocabulary.RETURN | vocabulary.CHANGE) and not (
        moves and is_positive and not in_percent
    ):
        return Guess("return", "level" if moves else "")
    if vocabulary.mentions(name, _PRICES) and np.mean(x > 0) > 0.9 and not in_percent:
        return Guess("price")
    is_rate = in_percent or (vocabulary.mentions(name, vocabulary.LEVEL) and x.max() <= 30 and not _is_exchange(name))
    reverts = len(x) * (1 - _correlation(x))
    if not moves:
        if is_rate and _correlation(ranks) > 0.75:
            return Guess("level", "values")
        if not is_positive and x.mean() > x.std():  # too far from zero for a return
            return Guess("values", "level")
        if not is_positive or is_rate:
            return Guess("values" if is_rate else "return")
        # A short stretch of a price looks like this too, but only if it is persistent and stays far from zero.
        could_be_price = _correlation(ranks) > 0.5 and np.quantile(x, 0.05) > 0.5 * np.median(x)
        return Guess("values", "price" if could_be_price else "")
    if is_rate:
        return Guess("level")
    if not is_positive:
        return Guess("level", "values" if reverts > _DICKEY_FULLER else "")
    if _moves_like_a_rate(name, x[x > 0]):
        return Guess("level", "price")
    # Rates are quoted to a basis point, as are cheap stocks.
    looks_quoted = x.max() < 15 and np.allclose(x, x.round(2), rtol=0) and not _is_exchange(name)
    return Guess("price", "level" if looks_quoted else "values" if reverts > 2 * _DICKEY_FULLER else "")


def _is_exchange(name: str) -> bool:
    return vocabulary.mentions(name, frozenset({"exchange", "fx"}))


def _moves_like_a_rate(name: str, x: np.ndarray) -> bool:
    """A price moves in proportion to its level; a rate near zero moves about as much as a high one."""
    if x.max() > 30 or _is_exchange(name):
        return False
    low, high = np.quantile(x, [0.25, 0.75])
    sizes, level = np.abs(np.diff(x)), x[:-1]
    if high < 1.5 * low or not (level <= low).any() or not (level >= high).any():
        return False
    growth = level[level >= high].mean() / level[level <= low].mean()
    # Rates are quoted in basis points and adjusted prices are not, so those get the benefit of the doubt.
    elasticity = 0.6 if x.max() < 20 and np.allclose(x, x.round(2), rtol=0) else 0.4
    return bool(sizes[level >= high].mean() < growth**elasticity * sizes[level <= low].mean())


def is_seasonal(series: pd.Series) -> bool:
    x, period = series.to_numpy(), calendar.period(series.index)
    if not 1 < period <= len(x) / 3 or not np.isfinite(x).all():
        return False
    changes = pd.Series(np.diff(x)).rank().to_numpy()
    return _correlation(changes, period) > max(0.3, 4 / np.sqrt(len(x)))


def in_levels(series: pd.Series, guessed: Guess) -> Guess:
    """A seasonal series, or one that trends more smoothly than a market price can, is best modelled as it is."""
    x = series.to_numpy()
    if len(x) < 10 or not np.isfinite(x).all() or vocabulary.mentions(str(series.name), vocabulary.RESIDUAL):
        return guessed
    changes = np.diff(np.log(x)) if (x > 0).all() else np.diff(x)
    is_slow = calendar.frequency(series.index) in ("monthly", "quarterly", "yearly")
    is_steady = abs(changes.mean()) * np.sqrt(len(changes)) > 5 * changes.std() or _correlation(changes) > 0.45
    trends = is_slow and (
        guessed.or_else == "price" if guessed.kind == "values" else guessed.kind == "price" and is_steady
    )
    if not (trends or is_seasonal(series)):
        return guessed
    sizes, level = np.abs(np.diff(x)), x[1:] + x[:-1]
    upper = level > np.median(level)
    grows = (x > 0).all() and x.max() > 2 * x.min() and sizes[upper].mean() > 1.3 * sizes[~upper].mean()
    return Guess("growing" if grows else "trending")
