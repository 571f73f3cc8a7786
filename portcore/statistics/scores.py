"""Scores of the signed ranks of the residuals, so that no few days can carry a correlation.

Today's scores are those of a t law, for location (the shock) and for scale (the size), and so are bounded. The
past's are normal scores g, and |g|^1.5 for the size, which lies between GARCH's square and EGARCH's absolute value.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from portcore.kernels import Array
from portcore.kernels.algebra import add_scaled, copy, dot, total
from portcore.kernels.compiler import inner, kernel
from portcore.statistics import bases
from portcore.statistics.batch import ResidualBatch, shared

# The t's degrees of freedom follow the tails: the mean of the largest 5% of |z| over that of the middle half.
_DEGREES, _LIGHT, _HEAVY = (40, 12, 6), 3.75, 4.3
_TIED = 1e-9


class Scores(NamedTuple):
    """Each is fit × series × time, centred and of unit length."""

    shock: Array
    size: Array
    past_shock: Array
    past_size: Array
    past_signed_size: Array

    def today(self, a: int) -> Array:
        return self.shock if a == 1 else self.size

    def past(self, b: int) -> Array:
        return self.past_shock if b == 1 else self.past_size


@lru_cache(maxsize=8)
def _tables(n: int) -> Array:
    """Tails × rank × (today's shock, today's size, past shock, past size)."""
    p = 0.5 + 0.5 * np.arange(1, n + 1) / (n + 1)
    normal, tables = ndtri(p), []
    for nu in _DEGREES:
        t = stdtrit(nu, p)
        tables.append(np.column_stack([t / (nu + t * t), t * t / (nu + t * t), normal, normal**1.5]))
    return np.array(tables)


def sorted_positions(sizes: Array) -> NDArray[np.int64]:
    """Argsort of non-negative rows, by a plain sort, which is several times faster: the last bits hold the position."""
    mask = (1 << sizes.shape[-1].bit_length()) - 1
    keys = sizes.view(np.int64) & ~mask
    keys |= np.arange(sizes.shape[-1])
    keys.sort()
    keys &= mask
    return keys


@inner
def _standardise(x: Array, centre: bool) -> None:
    before = dot(x, x)
    mean = total(x) / x.size if centre else 0.0
    squares = before - x.size * mean * mean
    scale = 1.0 / np.sqrt(squares) if squares > 1e-12 * before + 1e-20 else 0.0
    for t in range(x.size):
        x[t] = (x[t] - mean) * scale


@kernel
def _look_up(z: Array, order: NDArray[np.int64], tables: Array, ordered: Array, out: Array) -> None:
    n = z.shape[1]
    for row in range(z.shape[0]):
        values, positions = z[row], order[row]
        for rank in range(n):
            ordered[rank] = abs(values[positions[rank]])
        top, middle = ordered[n - 1 - n // 20 :], ordered[n // 4 : n - n // 4]
        tail, body = total(top) / top.size, total(middle) / middle.size
        table = tables[int(tail > _LIGHT * body) + int(tail > _HEAVY * body)]
        shock, size, past_shock, past_size = out[0, row], out[1, row], out[2, row], out[3, row]
        past_signed_size = out[4, row]
        end = shared_rank = 0
        for rank in range(n):
            # Ties share their middle rank, or the order in time would leak into the ranks.
            if rank == end:
                end += 1
                while end < n and ordered[end] <= ordered[rank] * (1.0 + _TIED):
                    end += 1
                shared_rank = (rank + end - 1) // 2
            t = positions[rank]
            sign = np.sign(values[t])
            shock[t], size[t] = sign * table[shared_rank, 0], table[shared_rank, 1]
            past_shock[t], past_size[t] = sign * table[shared_rank, 2], table[shared_rank, 3]
            past_signed_size[t] = sign * table[shared_rank, 3]
        for kind in range(out.shape[0]):
            _standardise(out[kind, row], True)


@shared
def scores(s: ResidualBatch) -> Scores:
    if s.observed is not s:
        return Scores(*map(s.on_calendar, scores(s.observed)))
    z = s.residuals.z.reshape(-1, s.n)
    out = np.empty((len(Scores._fields), *z.shape))
    _look_up(z, sorted_positions(np.abs(z)), _tables(s.n), np.empty(s.n), out)
    return Scores(*out.reshape(-1, *s.residuals.z.shape))


@kernel
def _project_out(today: Array, basis: Array, out: Array) -> None:
    for fit in range(out.shape[0]):
        for series in range(out.shape[1]):
            row = out[fit, series]
            copy(row, today[fit, series])
            for k in range(1, basis.shape[1]):
                add_scaled(row, basis[fit, k], -dot(row, basis[fit, k]))
            _standardise(row, False)


@shared
def unexplained(s: ResidualBatch, a: int) -> Array:
    """Today's score for z^a, net of the fit's derivatives and of unit length."""
    out = np.empty_like(s.residuals.z)
    _project_out(scores(s).today(a), bases.for_scores(s, a), out)
    return out


def products_of_pairs(x: Array) -> Array:
    """Fit × pair × time, centred and of unit length."""
    first, second = np.triu_indices(x.shape[1], 1)
    products = x.take(first, axis=1) * x.take(second, axis=1)
    products -= products.mean(axis=2, keepdims=True)
    products /= np.maximum(np.sqrt(np.vecdot(products, products)), 1e-300)[..., None]
    return products


@shared
def pair_products(s: ResidualBatch, of_past: bool) -> Array:
    return products_of_pairs(scores(s).past_shock if of_past else scores(s).shock)
