"""Bad prices: a few that leap far from their neighbours, which then go on as if nothing had happened."""

import numpy as np
import pandas as pd

from portcore.data import calendar
from portcore.errors import counted, listing

_SMALLEST_LEAP = np.log(1.5)
_CHANGE_OF_UNITS = np.log(8)  # no market moves so far and back, so such a stretch may be long
_SHORT_RUN, _LONG_RUN = 5, 260  # rows
_NEIGHBOURS = 20  # rows on each side, which show the usual size of a move
HOW_TO_DROP = "Leave them out with drop_bad_prices=True, --drop-bad-prices, or the box in the app."


def bad_prices(prices: pd.Series) -> np.ndarray:
    """Which rows hold a price that is not positive and finite, or that leaps away and comes back."""
    x = prices.to_numpy(float)
    is_usable = np.isfinite(x) & (x > 0)
    is_bad = ~is_usable & ~np.isnan(x)
    is_bad[is_usable] = _excursions(np.diff(np.log(x[is_usable]))) if is_usable.any() else False
    return is_bad


def _excursions(moves: np.ndarray) -> np.ndarray:
    """Which of the prices that these log returns join lie between a leap and the leap that undoes it."""
    is_bad, sizes = np.zeros(len(moves) + 1, bool), np.abs(moves)
    # The move from price i to price i + 1 is moves[i].
    leaps = [at for at in np.flatnonzero(sizes > _SMALLEST_LEAP).tolist() if sizes[at] > 12 * _usual_move(sizes, at)]
    while leaps:
        away = leaps.pop(0)
        if leaps and _undoes(moves, away, leaps[0]):
            is_bad[away + 1 : leaps.pop(0) + 1] = True
        elif _is_a_slipped_point(sizes[away]) and len(moves) > 4 * _SHORT_RUN:
            # At either end, nothing comes back.
            if away < _SHORT_RUN:
                is_bad[: away + 1] = True
            elif away >= len(moves) - _SHORT_RUN:
                is_bad[away + 1 :] = True
    return is_bad


def _usual_move(sizes: np.ndarray, at: int) -> float:
    """The median near a row. Days without a trade are left out, or every tick of a penny stock would be a leap."""
    near = np.delete(sizes[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS + 1], min(at, _NEIGHBOURS))
    return float(np.median(near[near > 0])) if near.any() else np.inf


def _undoes(moves: np.ndarray, away: int, back: int) -> bool:
    size = abs(moves[away])
    is_soon = back - away <= (_LONG_RUN if size > _CHANGE_OF_UNITS else _SHORT_RUN)
    return bool(is_soon and abs(moves[away] + moves[back]) < 0.2 * size)


def _is_a_slipped_point(size: float) -> bool:
    """Whether a leap is by a factor of about 100 or 1,000. One of 10 may well be a split."""
    return bool(np.abs(size - np.log([100, 1000])).min() < 0.15)


def describe(prices: pd.Series, is_bad: np.ndarray) -> str:
    """A warning that names the dates."""
    first = int(is_bad.argmax())
    sound = np.flatnonzero(~is_bad & prices.notna().to_numpy())
    beside = f" beside {prices.iloc[sound[np.abs(sound - first).argmin()]]:.6g}" if len(sound) else ""
    return (
        f"{counted(is_bad.sum(), 'price')} {'look' if is_bad.sum() > 1 else 'looks'} wrong, such as "
        f"{prices.iloc[first]:.6g}{beside}: {dates(prices.index[is_bad])}. "
        f"Bad prices pass for volatility, and any model is blamed for them. {HOW_TO_DROP}"
    )


def dates(index: pd.Index) -> str:
    return listing([calendar.label(when) for when in index], most=8)


def in_returns(log_returns: pd.Series) -> pd.Index:
    """The labels of the bad prices that these returns, as fractions, were made from."""
    known = log_returns.dropna()
    return known.index[_excursions(known.to_numpy())[1:]]
