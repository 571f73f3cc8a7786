"""How estimating θ moves the residual correlations, and the mixed statistics, most of which correct for it."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from portcore.kernels import Array
from portcore.kernels.batched import diagonalise
from portcore.kernels.compiler import kernel
from portcore.kernels.lanes import WIDTH, fma, if_greater, load, one_by_one, side_by_side, spread, store
from portcore.statistics import limiting
from portcore.statistics.batch import ResidualBatch, shared
from portcore.statistics.entries import (
    ALL_FOUR,
    BOTH,
    MAHDI,
    MAHDI_FISHER,
    VOLATILITY,
    Test,
)
from portcore.statistics.limiting import per_lag
from portcore.statistics.linalg import inverse_root, lagged_means
from portcore.statistics.portmanteau import classical
from portcore.statistics.portmanteau.classical import box_pierce, ljung_box

EIGENVALUE_FLOOR = 0.1


@shared
def _spread_of_squares(s: ResidualBatch) -> Array:
    deviation = s.moments(2)[1]
    return np.where(deviation > 1e-7, deviation, np.nan)


@shared
def standardised_squares(s: ResidualBatch) -> Array:
    """v = (z² − 1) / sd(z²)."""
    return s.power(2) + (s.moments(2)[0] - 1) / _spread_of_squares(s)


@shared
def derivative_rows(s: ResidualBatch, a: int, b: int) -> Array:
    """X_ab = −∂r_ab/∂θ as fit × lag × parameter, with dim θ further lags for Velasco and Wang."""
    size = s.residuals.variance_gradient.shape[1]
    past = s.residuals.z if b == 1 else standardised_squares(s)
    if a == 2:
        return lagged_means(s.residuals.variance_gradient, past, s.lags + size)[..., 0] / _spread_of_squares(s)
    rows = np.zeros((s.count, s.lags + size, size))
    by_mean = lagged_means(s.residuals.mean_gradient, past, s.lags + size)[..., 0]
    rows[..., : by_mean.shape[2]] = by_mean
    return rows


@shared
def information_root(s: ResidualBatch) -> Array:
    """W with WW' = J⁺, for J = mean(AA' + BB'). Equilibrated, so the rank does not depend on θ's units."""
    by_mean, by_variance = s.residuals.mean_gradient, s.residuals.variance_gradient
    if not by_variance.shape[1]:
        return np.empty((s.count, 0, 0))
    information = by_variance @ by_variance.mT / _spread_of_squares(s) ** 2
    information[:, : by_mean.shape[1], : by_mean.shape[1]] += by_mean @ by_mean.mT
    scale = 1 / np.sqrt(np.maximum(np.diagonal(information, axis1=1, axis2=2), 1e-300))[..., None]
    return np.sqrt(s.n) * scale * inverse_root(scale * information * scale.mT)


@kernel
def _corrections(u: Array, r: Array, gram: Array, carried: Array, out: Array) -> None:
    """What Ω⁻¹ adds to r'r, lag by lag. U'U is kept in its eigenbasis, so each new lag needs few rotations."""
    lags, size, zero, one, floor = u.shape[1], u.shape[2], spread(0.0), spread(1.0), spread(EIGENVALUE_FLOOR)
    # `carried` has U'r for both kinds of r, the new row of U, and then the eigenvectors.
    for group in range(u.shape[0]):
        for i in range(size):
            for k in range(3 + size):
                store(carried, (k, i), one if k == 3 + i else zero)
            for k in range(size):
                store(gram, (k, i), zero)
        for lag in range(lags):
            for i in range(size):
                turned = zero
                for k in range(size):
                    turned = fma(load(u, (group, lag, k)), load(carried, (3 + k, i)), turned)
                store(carried, (2, i), turned)
                for kind in range(2):
                    store(carried, (kind, i), fma(turned, load(r, (group, kind, lag)), load(carried, (kind, i))))
            for i in range(size):
                for k in range(size):
                    store(gram, (i, k), fma(load(carried, (2, i)), load(carried, (2, k)), load(gram, (i, k))))
            diagonalise(gram, carried)
            for kind in range(2):
                extra = zero
                for i in range(size):
                    value, along = load(gram, (i, i)), load(carried, (kind, i))
                    gain = if_greater(one - value, floor, one / (one - value), (one / floor - one) / value)
                    extra = fma(gain * along, along, extra)
                store(out, (group, kind, lag), extra)


@shared
def corrected_sums(s: ResidualBatch, a: int, b: int) -> tuple[Array, Array]:
    """n r'Ω⁻¹r and n r̃'Ω⁻¹r̃ at every m, for Ω = I − X J⁺ X' with its eigenvalues floored.

    With U = XW, Ω differs from I only along U's few columns, so the work is on U'U, not on Ω.
    """
    u = np.nan_to_num(derivative_rows(s, a, b)[:, : s.lags] @ information_root(s))
    # Only U U' matters, so U needs no more columns than it has lags, or than its rank.
    if u.shape[2] > s.lags:
        u = np.asarray(np.linalg.qr(u.mT, mode="r")).mT
    elif a == 1:
        u = u @ np.linalg.qr(information_root(s)[:, : s.residuals.mean_gradient.shape[1]].mT)[0]
    r, size = np.stack([s.r(a, b), s.r_tilde(a, b)], axis=1), u.shape[2]
    extra = np.empty_like(groups := side_by_side(r))
    _corrections(side_by_side(u), groups, np.empty((size, size, WIDTH)), np.empty((3 + size, size, WIDTH)), extra)
    plain, adjusted = s.n * (np.cumsum(r**2, axis=2) + one_by_one(extra, s.count)).swapaxes(0, 1)
    return plain, adjusted


def li_mak(s: ResidualBatch) -> Array:
    """n r_22' Ω_22⁻¹ r_22 (Li and Mak)."""
    return corrected_sums(s, 2, 2)[0]


def wong_ling(s: ResidualBatch) -> Array:
    """Mahdi 4.17."""
    return box_pierce(s) + li_mak(s)


def mahdi_c(s: ResidualBatch, a: int, b: int) -> Array:
    """C_ab (Mahdi 3.12), with the identity as its first block."""
    return ljung_box(s) + corrected_sums(s, 2, 2)[1] + corrected_sums(s, a, b)[1]


def mahdi_c_dot(s: ResidualBatch, a: int, b: int) -> Array:
    """Ċ_ab (Mahdi 3.12): the same without the small-sample factor."""
    return wong_ling(s) + corrected_sums(s, a, b)[0]


def c_star(s: ResidualBatch) -> Array:
    """Mahdi 4.18."""
    return np.maximum(mahdi_c(s, 1, 2), mahdi_c(s, 2, 1))


def q_star(s: ResidualBatch) -> Array:
    """Take the larger of the two cross-correlation statistics (Mahdi 4.18)."""
    return np.maximum(ljung_box(s, 1, 2), ljung_box(s, 2, 1))


def entries() -> Iterator[Test]:
    yield Test(
        "li_mak",
        "Li–Mak",
        f"{VOLATILITY} left by a fitted variance",
        r"n\, r_{22}'\,\Omega_{22}^{-1} r_{22}",
        "Li and Mak (1994)",
        li_mak,
        per_lag(1),
    )
    yield Test(
        "wong_ling",
        "Wong–Ling",
        BOTH,
        r"n\,(r_{11}'r_{11} + r_{22}'\,\Omega_{22}^{-1} r_{22})",
        f"Wong and Ling (2005), as in {MAHDI}, eq. 4.17",
        wong_ling,
        per_lag(2, less_fitted=True),
    )
    for suffix, letter, r, statistic in (
        ("", "C", r"\tilde r", mahdi_c),
        ("_dot", "Ċ", "r", mahdi_c_dot),
    ):
        for a, b, third in ((1, 2, "a nonlinear mean"), (2, 1, "asymmetry")):
            corrected = [rf"{r}_{{{ab}}}'\,\Omega_{{{ab}}}^{{-1}} {r}_{{{ab}}}" for ab in ("22", f"{a}{b}")]
            yield Test(
                f"c{a}{b}{suffix}",
                f"Mahdi {letter}{a}{b}",
                f"mean, volatility and {third} together",
                rf"n\,({r}_{{11}}'{r}_{{11}} + {' + '.join(corrected)})",
                f"{MAHDI}, eq. 3.12",
                partial(statistic, a=a, b=b),
                per_lag(3, less_fitted=True),
            )
    yield Test(
        "c_star",
        "Mahdi C*",
        ALL_FOUR,
        r"\max(C_{12}, C_{21})",
        f"{MAHDI}, eq. 4.18",
        c_star,
        per_lag(3, less_fitted=True),
        caution="The asymptotic p-value of C* is the smaller of two, as in the paper, so it is too small.",
    )
    yield Test(
        "q_star",
        "Mahdi Q*",
        "a nonlinear mean or asymmetry",
        r"\max(Q_{12}, Q_{21})",
        f"{MAHDI}, eq. 4.18",
        q_star,
        per_lag(1),
        caution="The asymptotic p-value of Q* is the smaller of two, as in the paper, so it is too small.",
    )
    yield Test(
        "q_all",
        "All four (Q**)",
        ALL_FOUR,
        r"n\sum_{k=1}^m \big(\tilde r_{11}^2 + \tilde r_{22}^2 + \tilde r_{12}^2 + \tilde r_{21}^2\big)(k)",
        f"{MAHDI_FISHER}, eq. 17",
        classical.q_all,
        per_lag(4, less_fitted=True),
        short="Q**",
    )
    yield Test(
        "log_det",
        "Log-determinant",
        f"{ALL_FOUR}, most at short lags",
        r"-\tfrac{n}{m}\log\begin{vmatrix} R_{11} & R_{12} \\ R_{12}' & R_{22} \end{vmatrix}",
        f"{MAHDI_FISHER}, eq. 8",
        classical.log_det,
        limiting.LOG_DET,
        remarks=lambda s: np.where(
            np.isnan(classical.exact_log_det(s)[0]),
            "The matrix is not positive definite, so its expansion (Mahdi–Fisher 15) is used.",
            "",
        ),
    )
