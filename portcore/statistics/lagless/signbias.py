"""Engle and Ng's tests of the response to the last shock."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import dot, total
from portcore.kernels.compiler import kernel
from portcore.statistics.batch import ResidualBatch, shared
from portcore.statistics.entries import ANY, LaglessTest
from portcore.statistics.limiting import chi_squared_per_series

_SIGN, _NEGATIVE, _POSITIVE, _JOINT = range(4)


@kernel
def _sign_regressions(z: Array, volatility: Array, scratch: Array, out: Array) -> None:
    """The regression is one line after falls and another after rises, so each side is solved on its own."""
    n = z.shape[1] - 1
    target, inside, x = scratch[0], scratch[1], scratch[2]
    for row in range(z.shape[0]):
        last, scale, today = z[row], volatility[row], z[row, 1:]
        for t in range(n):
            target[t] = today[t] * today[t]
        explained = gap = gap_variance = 0.0
        for side in (_NEGATIVE, _POSITIVE):
            for t in range(n):
                inside[t] = 1.0 if (last[t] < 0.0) == (side == _NEGATIVE) else 0.0
                x[t] = inside[t] * last[t] * scale[t]
            count = total(inside)
            mean_x, mean_y = total(x) / count, dot(inside, target) / count
            squares = dot(x, x) - count * mean_x * mean_x
            slope = (dot(x, target) - count * mean_x * mean_y) / squares if squares > 1e-10 * dot(x, x) else np.nan
            out[side, row] = slope * slope * squares
            explained += count * mean_y * mean_y + out[side, row]
            gap = mean_y - slope * mean_x - gap
            gap_variance += 1.0 / count + mean_x * mean_x / squares
        out[_SIGN, row] = gap * gap / gap_variance
        out[_JOINT, row] = explained - total(target) ** 2 / n
        variance = (dot(target, target) - explained) / (n - 4)
        for test in range(4):
            out[test, row] /= variance


@shared
def _sign_bias(s: ResidualBatch) -> Array:
    z, volatility = s.residuals.z.reshape(-1, s.n), s.residuals.volatility.reshape(-1, s.n)
    out = np.empty((4, len(z)))
    _sign_regressions(z, volatility, np.empty((3, s.n - 1)), out)
    return np.asarray(np.where(np.isfinite(out), out, np.nan).reshape(4, s.count, -1).sum(axis=2))


def sign_bias(s: ResidualBatch, which: int) -> Array:
    """Wald statistics for z² on the last residual's sign and signed sizes, in one regression as in rugarch."""
    return np.asarray(_sign_bias(s)[which])


def entries() -> Iterator[LaglessTest]:
    regression = r"z_t^2 = c_0 + c_1 1_{e_{t-1}<0} + c_2 \min(e_{t-1}, 0) + c_3 \max(e_{t-1}, 0)"
    for which, name, label, detects, tested in (
        (_JOINT, "sign_bias", "Sign bias, joint", "a wrong response to the last shock", "c_1 = c_2 = c_3"),
        (_SIGN, "sign_bias_sign", "Sign bias", "a jump in volatility after any fall", "c_1"),
        (_NEGATIVE, "sign_bias_negative", "Negative size bias", "a wrong response to the size of a fall", "c_2"),
        (_POSITIVE, "sign_bias_positive", "Positive size bias", "a wrong response to the size of a rise", "c_3"),
    ):
        yield LaglessTest(
            name,
            label,
            detects,
            rf"\text{{Wald test of }} {tested} = 0 \text{{ in }} {regression}",
            "Engle and Ng (1993)",
            partial(sign_bias, which=which),
            chi_squared_per_series(3 if which == _JOINT else 1),
            scope=ANY,
            undefined="The statistic is undefined: the falls or the rises do not vary.",
        )
