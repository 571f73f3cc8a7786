"""Distributions for simulation, each with mean 0 and variance 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from portcore.errors import SpecError
from portcore.kernels import Array

_Draw = Callable[[np.random.Generator, tuple[int, ...]], Array]


@dataclass(frozen=True)
class ErrorLaw:
    label: str
    draw: _Draw


def _normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    return rng.standard_normal(shape)


def _student(degrees: int) -> _Draw:
    return lambda rng, shape: rng.standard_t(degrees, shape) * math.sqrt((degrees - 2) / degrees)


def _two_piece(symmetric: _Draw, mean_size: float, skew: float = 1.5) -> _Draw:
    """Fernández and Steel's skewing, which rugarch uses: the right half is stretched, the left squeezed."""
    mean = mean_size * (skew - 1 / skew)
    spread = math.sqrt(skew**2 + skew**-2 - 1 - mean**2)

    def draw(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        size = np.abs(symmetric(rng, shape))
        right = rng.random(shape) < skew**2 / (1 + skew**2)
        return (np.where(right, size * skew, -size / skew) - mean) / spread

    return draw


def _contaminated(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    return rng.standard_normal(shape) * np.where(rng.random(shape) < 0.005, 10, 1) / math.sqrt(0.995 + 0.5)


_MEAN_SIZE_OF_T10 = 2 * math.sqrt(8 / math.pi) / 9 * math.gamma(5.5) / math.gamma(5)
ERROR_LAWS = {
    "normal": ErrorLaw("normal", _normal),
    "t10": ErrorLaw("t, 10 degrees of freedom", _student(10)),
    "t5": ErrorLaw("t, 5 degrees of freedom", _student(5)),
    "skew-normal": ErrorLaw("skew-normal (skewness 0.56)", _two_piece(_normal, math.sqrt(2 / math.pi))),
    "skew-t": ErrorLaw("skew-t (skewness 0.85)", _two_piece(_student(10), _MEAN_SIZE_OF_T10)),
    "skewed": ErrorLaw("centred χ²(4) (skewness 1.41)", lambda rng, shape: (rng.chisquare(4, shape) - 4) / 8**0.5),
    "outliers": ErrorLaw("normal, with 1 in 200 ten times as large", _contaminated),
}


def error_law(name: str) -> ErrorLaw:
    if name not in ERROR_LAWS:
        raise SpecError(f"Unknown distribution {name!r}. Choose from: {', '.join(ERROR_LAWS)}.")
    return ERROR_LAWS[name]
