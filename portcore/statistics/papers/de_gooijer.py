"""De Gooijer's statistics S'(Σ u u')⁻¹S, which need no assumption on higher conditional moments.

u_t pairs today's z^a with the part of the past z^b that the model's derivatives do not explain. For least
squares Σ u_t is his Σ g_t; for other estimators it is the version of it that estimation does not move.
"""

from collections.abc import Iterator

import numpy as np

from portcore.kernels import Array
from portcore.statistics import bases
from portcore.statistics.batch import ResidualBatch, shared
from portcore.statistics.entries import (
    ANY,
    ASYMMETRY,
    BOTH,
    GOOIJER,
    MEAN,
    NONLINEAR,
    SEVERAL,
    SQUARES,
    TOO_MANY_MOMENTS,
    Test,
)
from portcore.statistics.limiting import chi_squared, per_lag
from portcore.statistics.linalg import lagged_means, quadratic_terms
from portcore.statistics.papers import moments

MAX_MOMENTS = 400
Pairs = tuple[tuple[int, int], ...]
_BOTH: Pairs = ((1, 1), (2, 2))


def moment_limit(n: int) -> int:
    return min(n // 2, MAX_MOMENTS)


def _basis(s: ResidualBatch, a: int, b: int) -> Array:
    # De Gooijer's own tests project on every derivative.
    return bases.whole_variance(s) if (a, b) == (2, 2) else bases.for_pair(s, a, b)


@shared
def _loadings(s: ResidualBatch, a: int, b: int) -> Array:
    """The past z^b on that basis: fit × lag × series × basis row."""
    return np.ascontiguousarray(s.n * lagged_means(_basis(s, a, b), s.power(b), s.lags).mT)


@shared
def _moments(s: ResidualBatch, pairs: Pairs) -> tuple[Array, Array, Array]:
    """S by lag, Σuu' over the lags that the sample supports jointly, and Σuu' for each lag alone."""
    width = len(pairs) * s.n_series**2
    if pairs in (_BOTH[:1], _BOTH[1:]) and 2 * width * s.lags <= moment_limit(s.n):
        return _half(s, _BOTH.index(pairs[0]))
    factors = [moments.Factors(s.power(a), s.power(b), _basis(s, a, b), _loadings(s, a, b)) for a, b in pairs]
    return moments.sums_and_products(factors, joint_lags=min(s.lags, moment_limit(s.n) // width))


def _half(s: ResidualBatch, which: int) -> tuple[Array, Array, Array]:
    """The residuals' or the squares' share of the mixed test's moments."""
    sums, joint, single = _moments(s, _BOTH)
    width = s.n_series**2
    own = slice(which * width, (which + 1) * width)
    by_lag = joint.reshape(s.count, s.lags, 2 * width, s.lags, 2 * width)[:, :, own, :, own]
    return sums[..., own], by_lag.reshape(s.count, s.lags * width, -1), single[..., own, own]


def _nested(s: ResidualBatch, sums: Array, gram: Array) -> Array:
    """The statistic at each M that `gram` reaches, NaN beyond."""
    width, statistics = sums.shape[2], np.full((s.count, s.lags), np.nan)
    if reach := gram.shape[1] // width:
        terms = quadratic_terms(gram, sums[:, :reach].reshape(s.count, -1))
        statistics[:, :reach] = np.cumsum(terms, axis=1)[:, width - 1 :: width]
    return statistics + 0 * sums.sum(axis=2)  # the zero carries a NaN through


@shared
def multiple_lag(s: ResidualBatch, pairs: Pairs) -> Array:
    """Q_M over lags 1…M (De Gooijer 9, 19, 30 and 31)."""
    sums, joint, _ = _moments(s, pairs)
    return _nested(s, sums, joint)


def level_adjusted(s: ResidualBatch) -> Array:
    """Q_M with what lag l adds to it scaled by n/(n−l) (De Gooijer, Remark 5).

    Scaling g itself, as printed, would cancel in the statistic; scaling S alone would break the
    near-singularity that S shares with its covariance.
    """
    added = np.diff(multiple_lag(s, ((1, 1),)), axis=1, prepend=0.0)
    return np.cumsum(added * s.n / (s.n - s.m), axis=1)


def single_lag(s: ResidualBatch, pairs: Pairs) -> Array:
    """S_l at one lag (De Gooijer 14, 24 and 32)."""
    sums, _, single = _moments(s, pairs)
    statistics = quadratic_terms(single, sums).sum(axis=2) + 0 * sums.sum(axis=2)
    return statistics if sums.shape[2] <= moment_limit(s.n) else np.full_like(statistics, np.nan)


def trace(s: ResidualBatch) -> Array:
    """Q_M on z_t'z_{t−l}, one moment a lag however many series there are (De Gooijer, Remark 5)."""
    z, basis = s.power(1), _basis(s, 1, 1)
    u = -np.einsum("flsk,fskt->flt", _loadings(s, 1, 1), z[:, :, None] * basis[:, None], optimize=True)
    for lag in s.m:
        u[:, lag - 1, lag:] += (z[..., lag:] * z[..., :-lag]).sum(axis=1)
    return _nested(s, u.sum(axis=2, keepdims=True), u @ u.mT)


_SELF_NORMALISED = r"S'\big(\textstyle\sum_t u_t u_t'\big)^{-1} S, \quad S = \sum_t u_t, \quad u_t ="


def _moment_test(name: str, label: str, detects: str, pairs: Pairs, source: str, joint: bool) -> Test:
    letters = {1: "z", 2: "v"}
    products = r",\ ".join(rf"{letters[a]}_t \breve {letters[b]}_{{t-k}}'" for a, b in pairs)
    width = len(pairs)
    return Test(
        name,
        label,
        detects if joint else f"{detects}, at this lag alone",
        rf"{_SELF_NORMALISED} \operatorname{{vec}}({products})" + (r"_{k=1,\dots,m}" if joint else "_{k=m}"),
        source,
        lambda s: (multiple_lag if joint else single_lag)(s, pairs),
        chi_squared(
            f"{width if width > 1 else ''}d^2{'m' * joint}", lambda m, d, _: width * d * d * (m if joint else 1)
        ),
        scope=ANY,
        short=label.removeprefix("De Gooijer "),
        undefined=TOO_MANY_MOMENTS,
    )


def entries() -> Iterator[Test]:
    for letter, joint, equations in (("q", True, (9, 19, 30)), ("s", False, (14, 24, 32))):
        for equation, (digits, part, detects, pairs) in zip(
            equations,
            (
                ("1", "residuals", MEAN, ((1, 1),)),
                ("2", "squares", SQUARES, ((2, 2),)),
                ("12", "mixed", BOTH, ((1, 1), (2, 2))),
            ),
            strict=True,
        ):
            label = f"De Gooijer {letter.upper()}, {part}"
            yield _moment_test(f"gooijer_{letter}{digits}", label, detects, pairs, f"{GOOIJER}, eq. {equation}", joint)
    for a, b, label, detects in ((1, 2, "Q12", NONLINEAR), (2, 1, "Q21", ASYMMETRY)):
        source = f"The general statistic of {GOOIJER}, eq. 5, applied to the cross-correlations"
        yield _moment_test(f"robust_q{a}{b}", f"Robust {label}", detects, ((a, b),), source, True)
    yield Test(
        "gooijer_q1_adjusted",
        "De Gooijer Q, level-adjusted",
        MEAN,
        r"\sum_{k=1}^m \tfrac{n}{n-k}\,(Q_k - Q_{k-1}), \quad Q_k \text{ his statistic for residuals}",
        f"{GOOIJER}, Remark 5",
        level_adjusted,
        chi_squared("d^2m", lambda m, d, _: d * d * m),
        scope=ANY,
        undefined=TOO_MANY_MOMENTS,
    )
    yield Test(
        "gooijer_trace",
        "De Gooijer trace",
        "each series' own autocorrelation, pooled",
        _SELF_NORMALISED + r" (z_t' \breve z_{t-k})_{k=1,\dots,m}",
        f"{GOOIJER}, Remark 5",
        trace,
        per_lag(1),
        scope=SEVERAL,
    )
