"""One p-value for a family of tests and lags. The family is fixed, so browsing cannot change it."""

from collections.abc import Iterable

import numpy as np

from portcore.kernels import Array

LAGS = (1, 2, 3, 5, 10, 20)
_ONE = ("ljung_box", "mcleod_li", "q12", "q21", "q_all")
_SEVERAL = ("hosking", "ling_li", "gooijer_q1", "gooijer_q2", "robust_q12", "robust_q21")


def family(n_series: int) -> tuple[str, ...]:
    return _ONE if n_series == 1 else _SEVERAL


def family_lags(nobs: int) -> list[int]:
    """Those up to a quarter of the sample."""
    return [lag for lag in LAGS if 4 * lag <= nobs]


def cells(by_test: dict[str, Array], tests: Iterable[str], nobs: int) -> Array:
    """The family's entries side by side, along the last axis."""
    columns = np.array(family_lags(nobs)) - 1
    return np.concatenate([by_test[test][..., columns] for test in tests], axis=-1)


def westfall_young(observed: Array, replicated: Array) -> float:
    """Rank the data's smallest p-value among the replicates' smallest, ties broken by the mean p-value."""
    defined = np.isfinite(observed)
    if not defined.any() or not len(replicated):
        return np.nan
    everyone = np.nan_to_num(np.vstack([observed, replicated])[:, defined], nan=-np.inf)
    ordered = np.sort(everyone, axis=0)
    ranks = np.array(
        [len(cell) - np.searchsorted(order, cell) for cell, order in zip(everyone.T, ordered.T, strict=True)]
    )
    least, summed = ranks.min(axis=0), ranks.sum(axis=0)
    return float(np.mean((least < least[0]) | ((least == least[0]) & (summed <= summed[0]))))


def bonferroni(p_values: Array) -> float:
    """The stand-in where there are no refits to rank against."""
    defined = p_values[np.isfinite(p_values)]
    return min(1.0, float(defined.min()) * len(defined)) if len(defined) else np.nan
