"""Tests without a lag of whether the model is the same throughout: Nyblom's, and the CUSUMs."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import chdtrc, kolmogorov

from portcore.kernels import Array
from portcore.kernels.algebra import add_gram, cholesky, copy, dot, fill, solve_lower, total
from portcore.kernels.compiler import inner, kernel
from portcore.statistics.batch import ResidualBatch
from portcore.statistics.entries import ANY, LaglessTest
from portcore.statistics.limiting import Tail
from portcore.statistics.scores import scores


@inner
def _accumulate(x: Array) -> None:
    """Running sums of x less its mean, in place. Four at a time, so that one addition in four waits for the last."""
    mean, running, whole = total(x) / x.size, 0.0, x.size - x.size % 4
    for t in range(0, whole, 4):
        block = x[t : t + 4]
        one = block[0] - mean
        two = one + (block[1] - mean)
        three = two + (block[2] - mean)
        four = three + (block[3] - mean)
        block[0], block[1], block[2] = running + one, running + two, running + three
        running = block[3] = running + four
    for t in range(whole, x.size):
        running = x[t] = running + (x[t] - mean)


@kernel
def _nyblom(scores: Array, rows: Array, small: Array, out: Array) -> None:
    size, n = rows.shape
    gram, root, summed, inverse = small[0], small[1], small[2], small[3]
    for fit in range(scores.shape[0]):
        for i in range(size):
            fill(gram[i], 0.0)
            fill(summed[i], 0.0)
        add_gram(gram, scores[fit], n, 1.0)
        cholesky(gram, size, root)
        for i in range(size):
            copy(rows[i], scores[fit, i])
            _accumulate(rows[i])
            fill(inverse[i], 0.0)
            inverse[i, i] = 1.0
            solve_lower(root, inverse[i])
        add_gram(summed, rows, n, 1.0 / n)
        for i in range(size):
            for j in range(i + 1):
                out[fit] += (1.0 if i == j else 2.0) * summed[i, j] * dot(inverse[i], inverse[j])


def nyblom(s: ResidualBatch) -> Array:
    """Σ S_t' V⁻¹ S_t / n for the running sums S of the scores and their outer product V, summed over equations."""
    size, out = s.residuals.scores.shape[2], np.zeros(s.count * s.n_series)
    _nyblom(s.residuals.scores.reshape(len(out), size, s.n), np.empty((size, s.n)), np.zeros((4, size, size)), out)
    return np.asarray(out.reshape(s.count, -1).sum(axis=1) if size else np.full(s.count, np.nan))


def _nyblom_tail(s: ResidualBatch, statistic: Array) -> Array:
    """Cramér and von Mises's law with k degrees of freedom, as the χ² with its first three cumulants."""
    k = max(s.n_series * s.residuals.scores.shape[2], 1)
    mean, variance, third = k / 6, k / 45, 8 * k / 945
    scale = third / (4 * variance)
    degrees = variance / (2 * scale**2)
    return np.asarray(chdtrc(degrees, np.maximum((statistic - mean) / scale + degrees, 0)))


@kernel
def _largest_running_sums(series: Array, row: Array, out: Array) -> None:
    for i in range(series.shape[0]):
        for t in range(row.size):
            row[t] = series[i, t]
        _accumulate(row)
        # Two maxima, so that each comparison need not wait for the one before.
        even = odd = abs(row[row.size - 1])
        for t in range(1, row.size, 2):
            even, odd = max(even, abs(row[t - 1])), max(odd, abs(row[t]))
        out[i] = max(even, odd)


def cusum(s: ResidualBatch, a: int, ranked: bool) -> Array:
    """max |Σ_{u≤t} x_u| / √n, for x the standardised z^a or its rank score; over the series too."""
    series = scores(s).today(a) if ranked else s.power(a)
    out = np.empty(s.count * s.n_series)
    _largest_running_sums(series.reshape(-1, s.n), np.empty(s.n), out)
    return np.asarray(out.reshape(s.count, -1).max(axis=1) / (1.0 if ranked else np.sqrt(s.n)))


def entries() -> Iterator[LaglessTest]:
    yield LaglessTest(
        "nyblom",
        "Nyblom",
        "parameters that drift or break",
        r"\tfrac1n \sum_t S_t' V^{-1} S_t, \quad S_t = \sum_{u \le t} s_u, \quad V = \sum_t s_t s_t', "
        r"\quad s \text{ the scores}",
        "Nyblom (1989), in Hansen's (1992) joint form",
        nyblom,
        Tail(r"\text{Cramér–von Mises}(\dim\theta)", _nyblom_tail),
        undefined="The statistic is undefined: the model has no parameters.",
        scope=ANY,
    )
    bridge = Tail(r"\text{Kolmogorov}", lambda s, statistic: 1 - (1 - kolmogorov(statistic)) ** s.n_series)
    for a, suffix, of, moment, letter, source in (
        (1, "", "", "mean", "z", "Ploberger and Krämer (1992)"),
        (2, "_squares", " of squares", "variance", "v", "Inclán and Tiao (1994), scaled by the sample's kurtosis"),
    ):
        for ranked in (False, True):
            yield LaglessTest(
                f"{'rank_' if ranked else ''}cusum{suffix}",
                f"CUSUM{of}{' on ranks' if ranked else ''}",
                f"a shift in the {moment}",
                rf"\max_t \big|\textstyle\sum_{{u \le t}} {f'a_{{{a},u}}' if ranked else f'{letter}_u'}\big| / \sqrt n",
                source,
                partial(cusum, a=a, ranked=ranked),
                bridge,
                scope=ANY,
            )
