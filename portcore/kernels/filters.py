"""Linear filters. Each is a separate pass over time, so that all but the recursive one can use SIMD."""

from portcore.kernels import Array
from portcore.kernels.algebra import add_scaled
from portcore.kernels.compiler import inner
from portcore.kernels.lanes import fma


@inner
def recursive_filter(x: Array, coefficients: Array, sign: float, presample: float, step: int) -> None:
    """Add sign · Σ coefficients[j] · x[t − (j+1)·step] to each x[t] in turn, with `presample` before the start."""
    done = 0
    if coefficients.size == 1 and step == 1:
        # Four steps at a time, so that only one multiplication waits for the previous block.
        b = sign * coefficients[0]
        b2, b3, b4 = b * b, b * b * b, b * b * b * b
        last = presample
        done = x.size - x.size % 4
        for t in range(0, done, 4):
            block = x[t:]
            u1 = fma(b, block[0], block[1])
            u2 = fma(b, u1, block[2])
            u3 = fma(b, u2, block[3])
            block[0], block[1], block[2] = fma(b, last, block[0]), fma(b2, last, u1), fma(b3, last, u2)
            last = block[3] = fma(b4, last, u3)
    if coefficients.size:
        for t in range(done, x.size):
            value = x[t]
            for j in range(coefficients.size - 1, -1, -1):
                at = t - (j + 1) * step
                value = fma(sign * coefficients[j], x[at] if at >= 0 else presample, value)
            x[t] = value


@inner
def add_lagged(target: Array, source: Array, lag: int, scale: float, presample: float) -> None:
    """Add scale · source[t − lag] to each target[t], with `presample` before the start."""
    for t in range(min(lag, target.size)):
        target[t] += scale * presample
    add_scaled(target[lag:], source, scale)


@inner
def multiply(x: Array, factor: Array) -> None:
    """Multiply `x` by `factor`, element by element."""
    for t in range(x.size):
        x[t] *= factor[t]
