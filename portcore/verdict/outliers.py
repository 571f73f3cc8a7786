"""A few extreme days: those that distort a fit, and those that carry the plain correlations."""

import numpy as np
from numpy.typing import NDArray

from portcore.data import calendar
from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.statistics.batch import ResidualBatch
from portcore.statistics.scores import scores

_FAR = 7.0  # in median sizes, which is 4.7 standard deviations of a normal distribution
_LARGE, _AFTERMATH, _TELLING = 3.0, 5, 3
_LEEWAY = 0.7  # standard errors
_MOST = 0.015  # share of the sample
_FEW, _DOMINANT = 4, 0.5


def isolated(z: Array) -> NDArray[np.bool_]:
    """Residuals (series × time) far outside the rest. One that follows another may only be its echo."""
    sizes = np.abs(z)
    cut = np.maximum(_FAR * np.median(sizes, axis=1), np.quantile(sizes, 1 - _MOST, axis=1, method="lower"))
    far = sizes > cut[:, None]
    far[:, 1:] &= ~far[:, :-1]
    return np.asarray(far)


def spoil_the_variance(batch: ResidualBatch, marked: NDArray[np.bool_]) -> bool:
    """Outliers spoil a fitted variance by raising it for nothing, which leaves the residuals after them too small."""
    sizes, after = np.abs(batch.residuals.z[0]), np.zeros_like(marked)
    # The largest only: under heavy tails the others may be true shocks, which raise the variance rightly.
    largest = marked & (sizes >= np.sort(sizes[marked])[-_TELLING:][0])
    for lag in range(1, _AFTERMATH + 1):
        after[:, lag:] |= largest[:, :-lag]
    today_sizes = scores(batch).size[0]
    return bool(today_sizes[after].sum() < _LEEWAY * today_sizes.std() * np.sqrt(after.sum()))


def excess(z: Array, marked: NDArray[np.bool_]) -> Array:
    """The share to take from each so that it stays large, and keeps its rank, but no longer distorts the fit."""
    sizes = np.abs(z)
    return np.where(marked, 1 - _LARGE * np.median(sizes, axis=1, keepdims=True) / np.maximum(sizes, 1e-300), 0.0)


def by_size(z: Array, marked: NDArray[np.bool_]) -> tuple[int, ...]:
    sizes = (np.abs(z) * marked).max(axis=0)
    return tuple(np.argsort(-sizes)[: np.count_nonzero(sizes)].tolist())


def dates(fit: Fit, positions: tuple[int, ...], most: int = _FEW) -> str:
    """The first few in the list, in the order of time."""
    named = ", ".join(calendar.label(fit.calendar[at]) for at in sorted(positions[:most]))
    return named if len(positions) <= most else f"{named} and {len(positions) - most} more"


def deciding_pair(batch: ResidualBatch, today: int, past: int) -> tuple[int, ...]:
    """Return the two periods whose product is most of the largest correlation of these powers, if any two are."""
    if batch.n_series > 1:
        return ()
    r = batch.far_matrices(today, past)[0, :, 0, 0]
    lag = int(np.abs(r).argmax()) + 1
    products = np.nan_to_num(batch.power(today)[0, 0, lag:] * batch.power(past)[0, 0, :-lag])
    shares = products / products.sum()
    first = int(shares.argmax())
    return (first, first + lag) if shares[first] > _DOMINANT else ()


def dominant(batch: ResidualBatch) -> tuple[int, ...]:
    """The few periods that hold most of the variation of the squares, if so few do."""
    shares = np.nan_to_num(batch.power(2)[0] ** 2).max(axis=0) / batch.n
    largest = np.argsort(-shares)[: min(_FEW, batch.n // 50)]
    held = np.cumsum(shares[largest])
    if not len(held) or held[-1] < _DOMINANT:
        return ()
    return tuple(largest[: np.searchsorted(held, 0.85 * held[-1]) + 1].tolist())
