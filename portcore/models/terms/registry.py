"""Every kind of term, and the regressors of several terms together."""

from collections.abc import Iterable

import numpy as np

from portcore.kernels import Array
from portcore.models.observations import Observations
from portcore.models.terms.fourier import Fourier
from portcore.models.terms.outlier import Outlier
from portcore.models.terms.seasons import SeasonalDummies
from portcore.models.terms.shift import Shift
from portcore.models.terms.term import Term

TERMS: tuple[type[Term], ...] = (Outlier, Shift, SeasonalDummies, Fourier)


def regressors(terms: Iterable[Term], data: Observations, in_variance: bool = False) -> tuple[list[str], Array]:
    """The names and values (regressor × time) of those terms that are in the mean, or else in the variance.

    A wave that an earlier term already has is left out: the seventh of a week of hours is the first of a day.
    """
    names: list[str] = []
    kept: list[Array] = []
    for term in terms:
        if term.in_variance == in_variance:
            columns = term.columns(data)
            for name, column in columns.items():
                if len(columns) == 1 or not _is_spanned(column, kept):
                    names.append(name)
                    kept.append(column)
    return names, np.reshape(kept, (len(kept), len(data.values)))


def _is_spanned(column: Array, others: list[Array]) -> bool:
    if not others:
        return False
    x = np.array([np.ones_like(column), *others])
    rest = column - np.linalg.lstsq(x @ x.T, x @ column)[0] @ x
    return bool(rest @ rest < 1e-10 * (column @ column))
