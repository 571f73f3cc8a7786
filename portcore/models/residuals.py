"""All that the statistics need from a fit."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from portcore.kernels import Array


@dataclass(frozen=True)
class Residuals:
    """Fits of one shape. The first axis runs over the fits.

    The data's own fit is a batch of one, so it and its replicates go through the same code.
    """

    z: Array  # fit × series × time: standardised residuals
    mean_gradient: Array  # fit × mean parameter × time: ∂μ/∂θ / √h
    variance_gradient: Array  # fit × parameter × time: ∂h/∂θ / h, mean parameters first
    volatility: Array  # fit × series × time: √h, in any units
    slope: Array  # fit × series × time: −∂ log density / ∂z
    shape_scores: Array  # fit × parameter of the error law × time
    dynamic_terms: int  # the p+q that degrees of freedom lose

    @classmethod
    def gaussian(cls, z: Array, mean_gradient: Array, variance_gradient: Array, dynamic_terms: int) -> Self:
        """As least squares leaves them."""
        count, _, n = z.shape
        return cls(z, mean_gradient, variance_gradient, np.ones_like(z), z, np.empty((count, 0, n)), dynamic_terms)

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

    def take(self, rows: Any) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in _ARRAYS})

    @classmethod
    def stack(cls, batches: Sequence[Self]) -> Self:
        joined: dict[str, Any] = {name: np.concatenate([getattr(b, name) for b in batches]) for name in _ARRAYS}
        return replace(batches[0], **joined)


_ARRAYS = [field.name for field in fields(Residuals) if field.name != "dynamic_terms"]
