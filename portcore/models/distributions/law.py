"""What a distribution provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import dot
from portcore.kernels.compiler import Matrix, Routine, Vector, inner, routine

LACKS_MOMENTS = "At 4 or fewer the asymptotic laws lack the moments they need, so prefer bootstrap p-values."

# (shape, z, spare) → Σ log f(z)
density_routine = routine(Vector, Vector, Vector)
# (shape, z, scores, information). The rows of `scores` are ∂ log f by the mean in units of √h, by log h, and by each
# shape parameter. `information` gets the lower triangle of their expected products.
scores_routine = routine(Vector, Vector, Matrix, Matrix)


@dataclass(frozen=True)
class ErrorLaw(ABC):
    """A `shape` holds the parameters as the optimiser sees them, along its first axis."""

    name: ClassVar[str]  # in specs
    label: ClassVar[str]
    synonyms: ClassVar[tuple[str, ...]] = ()
    in_arch: ClassVar[str] = ""  # the class that is this law in the `arch` package
    names: ClassVar[tuple[str, ...]] = ()
    start: ClassVar[tuple[float, ...]] = ()
    bounds: ClassVar[tuple[tuple[float, float], ...]] = ()
    typical: ClassVar[tuple[tuple[float, ...], ...]] = ((),)  # shapes to hold residuals against for a suggestion
    has_degrees_of_freedom: ClassVar[bool] = False  # then the first of its shape is 1/ν
    is_smooth: ClassVar[bool] = True
    is_symmetric: ClassVar[bool] = True
    density: ClassVar[Routine]
    scores: ClassVar[Routine]

    def __str__(self) -> str:
        return self.name

    @abstractmethod
    def log_density(self, z: Array, shape: Array) -> Array: ...

    @abstractmethod
    def cdf(self, z: Array, shape: Array) -> Array: ...

    @abstractmethod
    def quantile(self, p: Array, shape: Array) -> Array: ...

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: tuple[int, ...], shape: Array) -> Array: ...

    def reported(self, shape: Array) -> Array:
        """The parameters as users know them. It is its own inverse."""
        return np.r_[1 / shape[0], shape[1:]] if self.has_degrees_of_freedom else shape

    def is_heaviest(self, shape: Array) -> bool:
        """Whether the tails have run to their limit."""
        return self.has_degrees_of_freedom and bool(shape[0] >= self.bounds[0][1])

    def is_lightest(self, shape: Array) -> bool:
        return self.has_degrees_of_freedom and bool(shape[0] <= self.bounds[0][0])

    def cautions(self, shape: Array) -> list[str]:
        if not self.has_degrees_of_freedom or shape[0] < 1 / 4:
            return []
        return [f"The fitted t has {1 / shape[0]:.2f} degrees of freedom. {LACKS_MOMENTS}"]

    def describe(self, shape: Array) -> str:
        return f"{self.label}({', '.join(f'{x:.3g}' for x in self.reported(shape))})" if self.names else self.label


@inner
def outer_product_information(scores: Array, information: Array) -> None:
    """For a law whose expected information has no handy form."""
    for i in range(scores.shape[0]):
        for j in range(i + 1):
            information[i, j] = dot(scores[i], scores[j]) / scores.shape[1]
