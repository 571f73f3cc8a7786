"""All that the statistics need from a fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from portcore.kernels import Array
from portcore.models.distributions.law import ErrorLaw
from portcore.models.distributions.registry import DEFAULT_ERRORS

_OVER_TIME = ("z", "mean_gradient", "variance_gradient", "volatility", "scores")
_ARRAYS = (*_OVER_TIME, "law_shape", "bias", "estimates")


def bias_of(z: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(z.mean(axis=-1) / z.std(axis=-1))


def spread(x: Array, places: NDArray[np.int64], filling: float = 0.0) -> Array:
    """Put the last axis at these places on a longer one."""
    longer = np.full((*x.shape[:-1], places[-1] + 1), filling)
    longer[..., places] = x
    return longer


@dataclass(frozen=True)
class Residuals:
    """Fits of one shape. The first axis runs over the fits.

    The data's own fit is a batch of one, so it and its replicates go through the same code.
    """

    z: Array  # fit × series × time: standardised residuals
    mean_gradient: Array  # fit × mean parameter × time: ∂μ/∂θ / √h
    variance_gradient: Array  # fit × parameter × time: ∂h/∂θ / h, mean parameters first
    volatility: Array  # fit × series × time: √h, in any units
    scores: Array  # fit × series × parameter × time: each period's share of that equation's score
    law_shape: Array  # fit × parameter of the distribution
    bias: Array  # fit × series: the mean of z over its spread. No columns if a level was fitted
    dynamic_terms: int  # the p+q that degrees of freedom lose
    law: ErrorLaw
    estimates: Array  # fit × parameter, in a form that only its own family reads. No columns if none are kept

    @classmethod
    def of_least_squares(cls, z: Array, regressors: Array, dynamic_terms: int) -> Self:
        """For equations with the same regressors, each with a constant variance."""
        count, _, n = z.shape
        by_variance = np.zeros((count, regressors.shape[1] + 1, n))
        by_variance[:, -1] = 1.0
        scores = np.concatenate([regressors[:, None] * z[:, :, None], (z * z - 1)[:, :, None] / 2], axis=2)
        none = np.empty((count, 0))
        return cls(z, regressors, by_variance, np.ones_like(z), scores, none, none, dynamic_terms, DEFAULT_ERRORS, none)

    def __post_init__(self) -> None:
        # Kernels are compiled for one memory order, and stacking or transposing may give another.
        for name in _ARRAYS:
            object.__setattr__(self, name, np.ascontiguousarray(getattr(self, name)))

    def __len__(self) -> int:
        return len(self.z)

    @property
    def shape(self) -> tuple[Any, ...]:
        """Equal for batches that can be stacked."""
        return (*(getattr(self, name).shape[1:] for name in _ARRAYS), self.dynamic_terms)

    @property
    def own_variance_gradient(self) -> Array:
        """By the variance's own parameters. ∂h/∂μ is left out: it is Σ β^j e_{t−j}, the direction of leverage."""
        return self.variance_gradient[:, self.mean_gradient.shape[1] :]

    def after(self, periods: int) -> Self:
        return replace(self, **{name: getattr(self, name)[..., periods:] for name in _OVER_TIME})

    def spread(self, places: NDArray[np.int64]) -> Self:
        """At these places on a calendar with gaps."""
        fillings = dict.fromkeys(_OVER_TIME, 0.0) | {"volatility": 1.0}
        longer: dict[str, Any] = {name: spread(getattr(self, name), places, x) for name, x in fillings.items()}
        return replace(self, **longer)

    def as_given(self) -> Self:
        """For parameters that were not estimated on this sample."""
        nothing = self.mean_gradient[:, :0]
        return replace(self, mean_gradient=nothing, variance_gradient=nothing, bias=bias_of(self.z), dynamic_terms=0)

    def take(self, rows: Any) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in _ARRAYS})

    @classmethod
    def stack(cls, batches: Sequence[Self]) -> Self:
        joined: dict[str, Any] = {name: np.concatenate([getattr(b, name) for b in batches]) for name in _ARRAYS}
        return replace(batches[0], **joined)
