"""exp and log without a library call, so that loops over them can use SIMD; and the polygammas."""

import math
from typing import Any

import numpy as np

from portcore.kernels.compiler import inlined, inner
from portcore.kernels.lanes import fma

_LN2_HIGH, _LN2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest whole number in the last bits
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_TAYLOR = tuple(1 / math.factorial(k) for k in range(14))


@inlined
def _bits(x: float) -> Any:
    return np.float64(x).view(np.int64)


@inlined
def _number(bits: int) -> Any:
    return np.int64(bits).view(np.float64)


@inlined
def exp(x: float) -> float:
    """Return exp(x) to within a few last digits. Beyond ±700 it stays at its value there."""
    x = -700.0 if x < -700.0 else x
    x = 700.0 if x > 700.0 else x
    shifted = fma(x, 1 / math.log(2), _ROUNDER)
    k = shifted - _ROUNDER
    r = fma(k, -_LN2_LOW, fma(k, -_LN2_HIGH, x))
    # Estrin's order, since a recursion has to wait for the result.
    r2 = r * r
    r4 = r2 * r2
    low = fma(fma(_TAYLOR[3], r, _TAYLOR[2]), r2, 1.0 + r)
    middle = fma(fma(_TAYLOR[7], r, _TAYLOR[6]), r2, fma(_TAYLOR[5], r, _TAYLOR[4]))
    high = fma(fma(_TAYLOR[11], r, _TAYLOR[10]), r2, fma(_TAYLOR[9], r, _TAYLOR[8]))
    high = fma(fma(_TAYLOR[13], r, _TAYLOR[12]), r4, high)
    result: float = fma(high, r4 * r4, fma(middle, r4, low)) * _number((_bits(shifted) + 1023) << 52)
    return result


@inlined
def log(x: float) -> float:
    """Return log(x) for a finite x above 1e-300, and NaN if x is not positive."""
    power = (_bits(x) - _ROOT_HALF_BITS) >> 52
    m = _number(_bits(x) - (power << 52))
    s = (m - 1.0) / (m + 1.0)
    q = s * s
    series = fma(q, fma(q, fma(q, fma(q, fma(q, 2 / 21, 2 / 19), 2 / 17), 2 / 15), 2 / 13), 2 / 11)
    series = fma(q, fma(q, fma(q, fma(q, fma(q, series, 2 / 9), 2 / 7), 2 / 5), 2 / 3), 2.0)
    result: float = fma(power, _LN2_HIGH, fma(s, series, power * _LN2_LOW))
    return result if x > 0.0 else np.nan


@inner
def polygammas(x: float) -> tuple[float, float]:
    """Return digamma and trigamma, by recurrence up to 12 and then their asymptotic series."""
    digamma = trigamma = 0.0
    while x < 12.0:
        digamma -= 1.0 / x
        trigamma += 1.0 / (x * x)
        x += 1.0
    s = 1.0 / (x * x)
    digamma += np.log(x) - 0.5 / x - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s / 132))))
    trigamma += (1.0 + 0.5 / x + s * (1 / 6 - s * (1 / 30 - s * (1 / 42 - s / 30)))) / x
    return digamma, trigamma
