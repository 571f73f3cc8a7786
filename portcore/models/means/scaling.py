"""Working units: values and regressors of unit variance, so that no result depends on the units of the data."""

from dataclasses import dataclass

import numpy as np

from portcore.kernels import Array


@dataclass(frozen=True, eq=False)
class Scaling:
    """The centre and the scale of the values, and of each regressor. Regressors are regressor × time."""

    centre: float
    scale: float
    x_centre: Array
    x_scale: Array

    @classmethod
    def of(cls, y: Array, x: Array, centred: bool) -> "Scaling":
        """A model without a level is not centred, for that would fit one."""
        centre = float(y.mean()) if centred else 0.0
        x_centre = x.mean(axis=1) if centred else np.zeros(len(x))
        scale = float(np.sqrt(np.mean((y - centre) ** 2)))
        return cls(centre, scale, x_centre, np.sqrt(np.mean((x.T - x_centre) ** 2, axis=0)))

    def of_regressors(self, x: Array) -> Array:
        return np.ascontiguousarray(((x.T - self.x_centre) / self.x_scale).T)

    def collinear(self, x: Array) -> list[int]:
        """The regressors that do not vary or, failing any, those that repeat one another."""
        is_flat = ~(self.x_scale > 1e-10 * np.abs(x).max(axis=1, initial=0))
        if is_flat.any() or not len(x):
            return np.flatnonzero(is_flat).tolist()
        scaled = self.of_regressors(x)
        eigenvalues, vectors = np.linalg.eigh(scaled @ scaled.T / x.shape[1])
        return np.flatnonzero(np.abs(vectors[:, 0]) > 1e-4).tolist() if eigenvalues[0] < 1e-10 else []
