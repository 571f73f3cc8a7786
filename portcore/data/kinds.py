"""What a column holds, which decides its transform. That changes the question, so it needs evidence."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from portcore.data import calendar, vocabulary

KINDS = {
    "price": "prices",
    "return": "returns or changes",
    "change": "changes in something that is no price",
    "level": "levels, such as rates",
    "values": "values that need no transform",
    "growing": "a seasonal or trending series that grows in proportion",
    "trending": "a seasonal or trending series",
}
CHANGES = ("return", "change")
PERCENT = "percent"  # in a frame's attrs: the columns that the file gives in percent
# Capitals that say nothing, or name a column in general, are no ticker.
_TICKER = re.compile(r"(?!(X|Y|Z|TS|OBS|QTY|DATA|VALUE|TOTAL|LEVEL|INDEX|COUNT)$)\^?[A-Z]{1,5}([.-][A-Z]{1,2})?")
_DICKEY_FULLER = 14.1  # n(1 − ρ) beyond this rejects a unit root at 5%
_LARGEST_USUAL_RETURN = 30  # percent; changes in dollars or units are far larger
_MEMORY_OF_RETURNS = 0.35  # the largest autocorrelation
# A log with a drift forecasts exponential growth, which short series seldom keep up: the yearly ones of the M1, M3 and
# tourism competitions, which have under 50 values, were forecast better in levels.
_FEWEST_FOR_A_LOG = 50
_STEADY_GROWTH = 5  # the mean growth rate in its own standard deviations, beyond which it is a law and not a spell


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
    """The autocorrelation, to which a missing value adds nothing."""
    x = np.nan_to_num(x - np.nanmean(x)) if np.isfinite(x).any() else np.zeros(len(x))
    return float(x[lag:] @ x[:-lag] / max(x @ x, 1e-300))


def _ranks(x: np.ndarray) -> np.ndarray:
    return np.asarray(pd.Series(x).rank().to_numpy())


def _values(series: pd.Series) -> np.ndarray:
    """The values in their places, with NaN for any that is not finite."""
    x = series.to_numpy(float)
    return np.where(np.isfinite(x), x, np.nan)


def guess(series: pd.Series) -> Guess:
    """By the name, then the units, then the behaviour."""
    name, x = str(series.name), series.to_numpy()
    x = x[np.isfinite(x)]
    if len(x) < 3:
        return Guess("values")
    # On ranks, so that one bad tick does not hide a wandering price.
    ranks = x.argsort(kind="stable").argsort() if len(np.unique(x)) > len(x) / 2 else pd.Series(x).rank().to_numpy()
    moves, is_positive = wanders(series) or wanders(pd.Series(ranks, dtype=float)), bool(np.mean(x > 0) >= 0.99)
    in_percent = is_in_percent(series)
    if vocabulary.mentions(name, vocabulary.RESIDUAL):
        return Guess("values")
    if vocabulary.mentions(name, vocabulary.RETURN | vocabulary.CHANGE) and not (
        moves and is_positive and not in_percent
    ):
        return Guess("return", "level" if moves else "")
    if vocabulary.mentions(name, vocabulary.PRICES) and np.mean(x > 0) > 0.9 and not in_percent:
        return Guess("price")
    if moves and is_positive and not in_percent and _is_an_exchange_rate(series):
        return Guess("price", "" if vocabulary.names_an_exchange_rate(name) else "level")
    is_rate = _is_a_rate(series)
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
    if _moves_like_a_rate(x[x > 0]):
        return Guess("level", "price")
    # Rates are quoted to a basis point, as are cheap stocks.
    looks_quoted = x.max() < 25 and np.median(x) < 12 and np.allclose(x, x.round(2), rtol=0)
    is_noisy = reverts > 2 * _DICKEY_FULLER or _correlation(_ranks(np.diff(x))) < -0.35
    return Guess("price", "level" if looks_quoted else "values" if is_noisy else "")


def holds_residuals(series: pd.Series) -> bool:
    """Whether its heading says so, and it lies on both sides of zero, as a "residual value" does not."""
    return vocabulary.mentions(str(series.name), vocabulary.MODEL_RESIDUAL) and bool(series.min() < 0 < series.max())


def is_in_percent(series: pd.Series) -> bool:
    return series.name in series.attrs.get(PERCENT, ()) or vocabulary.says_percent(str(series.name))


def _is_a_rate(series: pd.Series) -> bool:
    """By its units or its name."""
    return is_in_percent(series) or (vocabulary.names_a_rate(str(series.name)) and bool(series.max() <= 30))


def _is_an_exchange_rate(series: pd.Series) -> bool:
    """By its name; or a bare "rate" that is quoted finer than a basis point and stays near 1."""
    name, x = str(series.name), series.dropna().to_numpy()
    if vocabulary.names_an_exchange_rate(name):
        return True
    if vocabulary.plain(name) not in ("rate", "rates", "spot rate") or not (np.isfinite(x) & (x > 0)).all():
        return False
    is_fine = np.mean(np.abs(x - x.round(3)) > 1e-9) > 0.5
    return bool(is_fine and x.min() > 0.3 and x.max() < min(3, 2.5 * x.min()) and np.diff(np.log(x)).std() < 0.04)


def _moves_like_a_rate(x: np.ndarray) -> bool:
    """A price moves in proportion to its level; a rate near zero moves about as much as a high one."""
    if x.max() > 30:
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
    """Whether the changes repeat from one cycle of the calendar to the next. Two cycles are enough to show it."""
    x, period = _values(series), calendar.period(series.index)
    if not 1 < period <= len(x) / 2:
        return False
    changes = _ranks(np.diff(x))
    if _correlation(changes, period) > max(0.3, 4 / np.sqrt(len(x))):
        return True
    if len(x) > 6 * period or calendar.is_trading(series.index):
        return False
    # The autocorrelation of a few cycles is shrunk by their number, so the pairs are correlated directly.
    pairs = pd.DataFrame({"now": changes[period:], "before": changes[:-period]}).dropna()
    if len(pairs) < 3 or (pairs.nunique() < 2).any():
        return False
    return bool(pairs.corr().iloc[0, 1] > np.clip(2.7 / np.sqrt(len(pairs)), 0.3, 0.9))


def is_evidently_a_price(series: pd.Series) -> bool:
    """Of a series that could be a price: whether its name says so, or it behaves as only a market price does."""
    name, x = str(series.name), _values(series)
    changes = np.diff(np.log(np.where(x > 0, x, np.nan)))
    known = changes[~np.isnan(changes)]
    is_named = vocabulary.mentions(name, vocabulary.PRICES) or _is_an_exchange_rate(series)
    if len(known) < 9:
        return is_named
    is_slow = calendar.frequency(series.index) in ("monthly", "quarterly", "yearly")
    is_steady = abs(known.mean()) * np.sqrt(len(known)) > 5 * known.std() or _correlation(changes) > 0.45
    if is_seasonal(series) or (is_steady and is_slow):
        return False
    if is_named or vocabulary.mentions(name, vocabulary.QUANTITY):
        return is_named
    # Noise about a trend is undone at the next step, and a smooth series carries on. A market does neither.
    memory, chance = _correlation(_ranks(changes)), 1 / np.sqrt(len(known))
    is_trading = calendar.is_trading(series.index)
    if is_trading:  # the bounce between bid and ask undoes some of a move
        return memory > -min(0.25 + chance, 0.35)
    if is_steady or not -min(0.1 + 2 * chance, 0.3) < memory < 0.25 + chance:
        return False
    is_a_count = bool((x[~np.isnan(x)] % 1 == 0).all())
    has_wild_days = _correlation(_ranks(np.abs(changes))) > 2 * chance or pd.Series(known).kurt() > 1 + 10 * chance
    # Interest rates have wild days too, so values that low need a ticker for a name.
    looks_traded = len(known) >= 200 and np.nanmax(x) > 25 and has_wild_days
    return not is_a_count and bool(looks_traded or _TICKER.fullmatch(name))


def may_be_a_quantity(series: pd.Series) -> bool:
    """Whether nothing shows it to be a price, a rate or a return."""
    if vocabulary.mentions(str(series.name), vocabulary.PRICES | vocabulary.RETURN) or _is_a_rate(series):
        return False
    return not (guess(series).kind == "price" and is_evidently_a_price(series))


def is_a_flow(series: pd.Series, kind: str) -> bool:
    """Whether it accrues over a period, as sales do: by its name, or as a count that starts afresh each day."""
    name, x = str(series.name), series.dropna()
    if vocabulary.mentions(name, vocabulary.PRICES | vocabulary.STATE | vocabulary.LEVEL) or is_in_percent(series):
        return False
    if vocabulary.mentions(name, vocabulary.FLOW | vocabulary.COUNTS):
        return True
    if kind in ("price", "level") or (x < 0).any():
        return False
    has_a_weekly_pattern = calendar.frequency(series.index) == "daily" and is_seasonal(series)
    return has_a_weekly_pattern or bool((x % 1 == 0).all() and not wanders(x))


def can_be_held(series: pd.Series, kind: str) -> bool:
    """Whether a column of this guessed kind is an asset's price or return, so that a position in it can lose."""
    name, x = str(series.name), series.dropna()
    is_named = vocabulary.mentions(name, vocabulary.PRICES | vocabulary.RETURN | {"fund", "etf"})
    others = vocabulary.QUANTITY | vocabulary.NOT_A_SERIES | vocabulary.RESIDUAL | {"growth"}
    if not is_named and (vocabulary.mentions(name, others) or vocabulary.names_a_rate(name) or is_seasonal(series)):
        return False
    if kind != "return":
        return not _is_a_rate(series)
    if not (x < 0).any() or x.abs().median() >= _LARGEST_USUAL_RETURN:
        return False
    return is_named or _correlation(_ranks(x.to_numpy())) < max(_MEMORY_OF_RETURNS, 3 / np.sqrt(len(x)))


def in_levels(series: pd.Series, guessed: Guess) -> Guess:
    """The kind, for a model that may difference for itself. Only an evident price stays one."""
    x = _values(series)
    if np.sum(~np.isnan(x)) < 10 or vocabulary.mentions(str(series.name), vocabulary.RESIDUAL):
        return guessed
    if guessed.kind == "price" and is_evidently_a_price(series):
        return guessed
    if is_seasonal(series):
        return Guess("growing" if _swings_grow(x, by=1.3) else "trending")
    # Without a season the swings are noise, so a short series must show more.
    grows = _swings_grow(x, by=max(1.3, 1 + 5 / np.sqrt(len(x)))) and _may_compound(x)
    kind = "growing" if grows else "trending"
    if guessed.or_else == "price" and calendar.is_trading(series.index):
        return guessed  # perhaps a short stretch of one
    if guessed.kind == "values" and _correlation(_ranks(x)) > 0.5 and not _is_a_rate(series):
        return Guess(kind, guessed.or_else if _TICKER.fullmatch(str(series.name)) else "")
    if guessed.kind == "price" or (guessed.kind == "level" and not _is_a_rate(series)):
        likelier = "level" if "level" in (guessed.kind, guessed.or_else) else "price"
        return Guess(kind, likelier if _is_an_unnamed_walk(series) else "")
    return guessed


def _is_an_unnamed_walk(series: pd.Series) -> bool:
    """Whether it is a random walk with little drift, and its name does not say what it is."""
    if vocabulary.mentions(str(series.name), vocabulary.QUANTITY):
        return False
    changes = np.diff(_values(series))
    count = np.sum(~np.isnan(changes))
    if count < 9 or abs(np.nanmean(changes)) * np.sqrt(count) > 4 * np.nanstd(changes):
        return False
    return bool(abs(_correlation(_ranks(changes))) < min(0.1 + 2 / np.sqrt(count), 0.3))


def _swings_grow(x: np.ndarray, by: float) -> bool:
    """Whether a positive series moves this many times more when it is high, which its log does not."""
    x = x[~np.isnan(x)]
    sizes, level = np.abs(np.diff(x)), x[1:] + x[:-1]
    upper = level > np.median(level)
    if not (upper.any() and x.min() > 0 and x.max() > 2 * x.min()):
        return False
    return bool(sizes[upper].mean() > by * sizes[~upper].mean())


def _may_compound(x: np.ndarray) -> bool:
    """Whether a positive series is long enough, or grows steadily enough, to be extrapolated in logs."""
    growth = np.diff(np.log(x[~np.isnan(x)]))
    return len(x) >= _FEWEST_FOR_A_LOG or bool(abs(growth.mean()) > _STEADY_GROWTH * growth.std())
