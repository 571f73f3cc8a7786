"""How estimating θ moves the residual correlations, and the mixed statistics, most of which correct for it."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from portcore.kernels import Array
from portcore.statistics import classical, laws
from portcore.statistics.classical import box_pierce, ljung_box
from portcore.statistics.entries import (
    ALL_FOUR,
    BOTH,
    MAHDI,
    MAHDI_FISHER,
    VOLATILITY,
    Test,
)
from portcore.statistics.laws import per_lag
from portcore.statistics.linalg import inverse_root, lagged_means, quadratic_terms
from portcore.statistics.sample import Sample, shared

EIGENVALUE_FLOOR = 0.1


@shared
def _spread_of_squares(s: Sample) -> Array:
    spread = (s.residuals.z**2).std(axis=2, keepdims=True)
    return np.where(spread > 1e-7, spread, np.nan)


@shared
def standardised_squares(s: Sample) -> Array:
    """v = (z² − 1) / sd(z²)."""
    return (s.residuals.z**2 - 1) / _spread_of_squares(s)


@shared
def derivative_rows(s: Sample, a: int, b: int) -> Array:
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
def information_root(s: Sample) -> Array:
    """W with WW' = J⁺, for J = mean(AA' + BB'). Equilibrated, so the rank does not depend on θ's units."""
    by_mean, by_variance = s.residuals.mean_gradient, s.residuals.variance_gradient
    information = by_variance @ by_variance.mT / _spread_of_squares(s) ** 2
    information[:, : by_mean.shape[1], : by_mean.shape[1]] += by_mean @ by_mean.mT
    scale = 1 / np.sqrt(np.maximum(np.diagonal(information, axis1=1, axis2=2), 1e-300))[..., None]
    return np.sqrt(s.n) * scale * inverse_root(scale * information * scale.mT)


@shared
def corrected_sums(s: Sample, a: int, b: int) -> tuple[Array, Array]:
    """n r'Ω⁻¹r and n r̃'Ω⁻¹r̃ at every m, for Ω = I − X J⁺ X' with its eigenvalues floored.

    With U = XW, Ω differs from I only along U's few columns, so the work is on U'U, not on Ω.
    """
    u = np.nan_to_num(derivative_rows(s, a, b)[:, : s.lags] @ information_root(s))
    r = np.stack([s.r(a, b), s.r_tilde(a, b)])
    gram = np.cumsum(u[..., :, None] * u[..., None, :], axis=1)
    projected = np.cumsum(u * r[..., None], axis=2)
    extra = np.empty(r.shape)
    # No eigenvalue exceeds the norm, so below this the floor cannot bind and Woodbury's identity is exact.
    mild = np.linalg.norm(gram, axis=(2, 3)) < 1 - EIGENVALUE_FLOOR
    for version, vectors in zip(extra, projected, strict=True):
        version[mild] = quadratic_terms(np.eye(u.shape[2]) - gram[mild], vectors[mild]).sum(axis=1)
    values, basis = np.linalg.eigh(gram[~mild])
    gain = 1 / np.maximum(1 - values, EIGENVALUE_FLOOR)
    gain = np.where(values > 1 - EIGENVALUE_FLOOR, (gain - 1) / np.maximum(values, 0.5), gain)
    extra[:, ~mild] = (gain * np.einsum("nij,vni->vnj", basis, projected[:, ~mild]) ** 2).sum(axis=2)
    plain, adjusted = s.n * (np.cumsum(r**2, axis=2) + extra)
    return plain, adjusted


def li_mak(s: Sample) -> Array:
    """n r_22' Ω_22⁻¹ r_22 (Li and Mak)."""
    return corrected_sums(s, 2, 2)[0]


def wong_ling(s: Sample) -> Array:
    """Mahdi 4.17."""
    return box_pierce(s) + li_mak(s)


def mahdi_c(s: Sample, a: int, b: int) -> Array:
    """C_ab (Mahdi 3.12), with the identity as its first block."""
    return ljung_box(s) + corrected_sums(s, 2, 2)[1] + corrected_sums(s, a, b)[1]


def mahdi_c_dot(s: Sample, a: int, b: int) -> Array:
    """Ċ_ab (Mahdi 3.12): the same without the small-sample factor."""
    return wong_ling(s) + corrected_sums(s, a, b)[0]


def c_star(s: Sample) -> Array:
    """Mahdi 4.18."""
    return np.maximum(mahdi_c(s, 1, 2), mahdi_c(s, 2, 1))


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
        "q_all",
        "All four (Q**)",
        ALL_FOUR,
        r"n\sum_{k=1}^m \big(\tilde r_{11}^2 + \tilde r_{22}^2 + \tilde r_{12}^2 + \tilde r_{21}^2\big)(k)",
        f"{MAHDI_FISHER}, eq. 17",
        classical.q_all,
        per_lag(4, less_fitted=True),
    )
    yield Test(
        "log_det",
        "Log-determinant",
        f"{ALL_FOUR}, most at short lags",
        r"-\tfrac{n}{m}\log\begin{vmatrix} R_{11} & R_{12} \\ R_{12}' & R_{22} \end{vmatrix}",
        f"{MAHDI_FISHER}, eq. 8",
        classical.log_det,
        laws.LOG_DET,
        remarks=lambda s: np.where(
            np.isnan(classical.exact_log_det(s)[0]),
            "The matrix is not positive definite, so its expansion (Mahdi–Fisher 15) is used.",
            "",
        ),
    )
