"""Statistics exactly as the papers define them, for reproducing their tables. Each runs only when it is named.

They take the errors' kurtosis to be the normal law's and invert the covariance as it comes. That matrix is often
nearly singular or indefinite, so these statistics can be huge or negative. `mahdi.py` has the versions to use.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from portcore.kernels import Array
from portcore.statistics.batch import ResidualBatch, shared
from portcore.statistics.entries import ALL_FOUR, BOTH, MAHDI, MEAN, VELASCO, VOLATILITY, Test
from portcore.statistics.limiting import Law, chi_squared, per_lag
from portcore.statistics.linalg import inverse_root, lagged_means

Pairs = tuple[tuple[int, int], ...]
NORMAL_SPREAD = np.sqrt(2)  # the standard deviation of z² under the normal law
CAUTION = "As published, for comparison only: its covariance can be nearly singular, and it assumes normal errors."
NOT_DEFINITE = "The covariance as printed is not positive definite here, so this statistic means little."


@shared
def _gradients(s: ResidualBatch) -> tuple[Array, Array]:
    """Give ∂μ/∂θ / √h and ∂h/∂θ / (√2 h), in coordinates in which the normal law's information Σ is the identity."""
    by_variance = s.residuals.variance_gradient / NORMAL_SPREAD
    by_mean = np.zeros_like(by_variance)
    by_mean[:, : s.residuals.mean_gradient.shape[1]] = s.residuals.mean_gradient
    if not by_variance.shape[1]:
        return by_mean, by_variance
    information = (by_mean @ by_mean.mT + by_variance @ by_variance.mT) / s.n
    # Scaling to a unit diagonal first keeps the rank from depending on the parameters' units.
    scale = 1 / np.sqrt(np.maximum(np.diagonal(information, axis1=1, axis2=2), 1e-300))[..., None]
    root = scale * inverse_root(scale * information * scale.mT)
    return root.mT @ by_mean, root.mT @ by_variance


@shared
def _rows(s: ResidualBatch, a: int, b: int) -> Array:
    """Give U, as fit × lag × parameter, for which I − UU' is that block of Mahdi's 3.7 (his 3.8 to 3.11)."""
    by_mean, by_variance = _gradients(s)
    z = s.residuals.z
    squares = s.on_calendar((s.observed.residuals.z**2 - 1) / NORMAL_SPREAD)
    if (a, b) == (2, 1):
        # His 3.11 pairs the past derivative of the mean with today's square.
        return np.nan_to_num(lagged_means(squares, by_mean, s.lags)[:, :, 0])
    today, past = by_mean if a == 1 else by_variance, z if b == 1 else squares
    return np.nan_to_num(lagged_means(today, past, s.lags)[..., 0])


@shared
def _eigensystem(s: ResidualBatch, pairs: Pairs) -> tuple[Array, Array]:
    """Decompose I − U'U at every lag. Its eigenvalues are those of the covariance I − UU' that differ from 1."""
    each_lag = sum(_rows(s, *pair)[..., :, None] * _rows(s, *pair)[..., None, :] for pair in pairs)
    gram = np.cumsum(each_lag, axis=1)
    values, vectors = np.linalg.eigh(np.eye(gram.shape[-1]) - gram)
    return values, vectors


def quadratic_form(s: ResidualBatch, pairs: Pairs, small_sample: bool = False) -> Array:
    """Compute n r'(I − UU')⁻¹r at every lag, for these kinds of correlation stacked.

    By Woodbury's identity it is n (r'r + r'U (I − U'U)⁻¹ U'r), in which the matrix has one row for each parameter.
    """
    r = {pair: s.r_tilde(*pair) if small_sample else s.r(*pair) for pair in pairs}
    plain = np.cumsum(sum(r[pair] ** 2 for pair in pairs), axis=1)
    along = np.cumsum(sum(_rows(s, *pair) * r[pair][..., None] for pair in pairs), axis=1)
    values, vectors = _eigensystem(s, pairs)
    turned = (along[..., None, :] @ vectors)[..., 0, :]
    return np.asarray(s.n * (plain + (turned**2 / values).sum(axis=-1)))


def printed_c(s: ResidualBatch, a: int, b: int) -> Array:
    """Compute C_ab of Mahdi's 3.12 with the block-diagonal covariance of his 3.7."""
    return np.sum([quadratic_form(s, (pair,), small_sample=True) for pair in ((1, 1), (2, 2), (a, b))], axis=0)


def printed_c_star(s: ResidualBatch) -> Array:
    """Take the larger of the two, as in Mahdi's 4.18."""
    return np.maximum(printed_c(s, 1, 2), printed_c(s, 2, 1))


def _remarks(s: ResidualBatch, blocks: tuple[Pairs, ...]) -> Array:
    """Warn at each lag, and more sharply where the data's own covariance has failed."""
    indefinite = np.any([(_eigensystem(s, pairs)[0][0] <= 0).any(axis=-1) for pairs in blocks], axis=0)
    return np.where(indefinite, NOT_DEFINITE, CAUTION)


def _entry(
    words: tuple[str, str, str, str, str],
    statistic: Callable[[ResidualBatch], Array],
    law: Law,
    blocks: tuple[Pairs, ...],
) -> Test:
    return Test(*words, statistic, law, on_request=True, remarks=partial(_remarks, blocks=blocks), caution=CAUTION)


def entries() -> Iterator[Test]:
    law = chi_squared("3m-p-q-1", lambda m, d, fitted: 3 * m - fitted - 1)
    for a, b, third in ((1, 2, "a nonlinear mean"), (2, 1, "asymmetry")):
        terms = [rf"\tilde r_{{{ab}}}'\,\Omega_{{{ab}}}^{{-1}} \tilde r_{{{ab}}}" for ab in ("11", "22", f"{a}{b}")]
        words = (
            f"c{a}{b}_printed",
            f"Mahdi C{a}{b}, as printed",
            f"mean, volatility and {third} together",
            rf"n\,({' + '.join(terms)})",
            f"{MAHDI}, eqs. 3.7 to 3.12",
        )
        yield _entry(words, partial(printed_c, a=a, b=b), law, (((1, 1),), ((2, 2),), ((a, b),)))
    words = "c_star_printed", "Mahdi C*, as printed", ALL_FOUR, r"\max(C_{12}, C_{21})", f"{MAHDI}, eq. 4.18"
    yield _entry(words, printed_c_star, law, (((1, 1),), ((2, 2),), ((1, 2),), ((2, 1),)))

    rivals: tuple[tuple[str, str, str, str, Pairs], ...] = (
        ("box_pierce", "Box–Pierce", MEAN, r"r_{11}'\,\Omega_{11}^{-1} r_{11}", ((1, 1),)),
        ("li_mak", "Li–Mak", VOLATILITY, r"r_{22}'\,\Omega_{22}^{-1} r_{22}", ((2, 2),)),
        ("wong_ling", "Wong–Ling", BOTH, r"(r_{11}', r_{22}')\,\Psi^{-1} (r_{11}', r_{22}')'", ((1, 1), (2, 2))),
    )
    for name, label, detects, form, pairs in rivals:
        words = f"{name}_vw", f"{label}, as in Velasco–Wang", detects, rf"n\,{form}", f"{VELASCO}, §4"
        yield _entry(words, partial(quadratic_form, pairs=pairs), per_lag(len(pairs)), (pairs,))
