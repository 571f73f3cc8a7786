"""The parameter vector and the preallocated arrays that the compiled code works on."""

from typing import NamedTuple

import numpy as np

from portcore.kernels import Array

MIN_NU, MAX_NU = 2.05, 500.0
_NEAR_ONE = 1 - 1e-6


class Layout(NamedTuple):
    """Where each block of θ starts: constant, AR, MA, ω, α, β, then 1/ν for t errors.

    GJR has one α block for rises and one for falls, which makes every constraint a simple bound.
    """

    ar: int
    ma: int
    omega: int
    alpha: int
    beta: int
    tail: int
    size: int
    sides: int

    @classmethod
    def of(cls, const: bool, ar: int, ma: int, p: int, q: int, asymmetric: bool, t: bool) -> "Layout":
        sides = 1 + asymmetric
        omega = const + ar + ma
        beta = omega + 1 + sides * p
        return cls(int(const), const + ar, omega, omega + 1, beta, beta + q, beta + q + t, sides)

    def bounds(self) -> Array:
        """Lower and upper bounds (2 × size), for data scaled to unit variance."""
        bounds = np.tile([[-np.inf], [np.inf]], self.size)
        if self.omega - self.ma == 1:
            bounds[:, self.ma] = -0.9999, 0.9999
        bounds[0, self.omega] = 1e-12
        bounds[0, self.alpha : self.tail] = 0.0
        bounds[1, self.beta : self.tail] = _NEAR_ONE
        bounds[:, self.tail :] = [[1 / MAX_NU], [1 / MIN_NU]]
        return bounds


class Work(NamedTuple):
    """Scratch space for one thread. After `score`, the first five fields describe the current θ."""

    e: Array
    h: Array
    z: Array
    mean_gradient: Array  # ∂μ/∂θ / √h
    variance_gradient: Array  # ∂h/∂θ / h
    shocks: Array  # e² by side
    series: Array  # spare rows of length n
    vectors: Array  # spare rows of length θ
    matrices: Array  # spare θ × θ matrices

    @classmethod
    def of(cls, layout: Layout, nobs: int) -> "Work":
        e, h, z = np.empty((3, nobs))
        return cls(
            e,
            h,
            z,
            mean_gradient=np.empty((layout.omega, nobs)),
            variance_gradient=np.empty((layout.tail, nobs)),
            shocks=np.empty((2, nobs)),
            series=np.empty((3, nobs)),
            vectors=np.zeros((8, layout.size)),
            matrices=np.zeros((3, layout.size, layout.size)),
        )
