"""Start values spread over the basins that ARMA and GARCH likelihoods are known to have."""

from collections.abc import Iterator

import numpy as np

from portcore.kernels import Array
from portcore.models.armagarch.layout import Layout
from portcore.models.autoregression import least_squares

# Total α and total β. Heavy tails often give one optimum with a short memory and one with a long memory.
_GARCH = ((0.08, 0.88), (0.25, 0.35), (0.02, 0.975), (0.003, 0.996), (0.6, 0.05))
_ARCH = ((0.2, 0.0), (0.9, 0.0))
# Nearly cancelling AR and MA roots form a ridge with an optimum towards each end.
_COMMON_ROOTS = (0.0, 0.6, -0.6, 0.95, -0.95)


def start_values(layout: Layout, y: Array) -> Iterator[Array]:
    p = layout.ma - layout.ar
    coefficients, residuals = least_squares(y, p, bool(layout.ar))
    variance = max(float(residuals @ residuals) / len(residuals), 1e-12)
    arch_terms, lagged_variances = layout.beta - layout.alpha, layout.tail - layout.beta
    persistences = _GARCH if lagged_variances else _ARCH if arch_terms else ((0.0, 0.0),)
    for root in _COMMON_ROOTS if p and layout.omega > layout.ma else (0.0,):
        for alpha, beta in persistences:
            theta = np.zeros(layout.size)
            theta[: layout.ma] = coefficients
            if root:
                theta[: layout.ma] = 0.0
                theta[layout.ar], theta[layout.ma] = root, -root
            theta[layout.omega] = variance * (1 - alpha - beta)
            theta[layout.alpha : layout.beta] = alpha * layout.sides / max(arch_terms, 1)
            theta[layout.tail :] = 1 / 7
            # With several lagged variances the weight often settles on a single one of them.
            for carrier in range(max(lagged_variances, 1)):
                start = theta.copy()
                start[layout.beta : layout.tail][carrier : carrier + 1] = beta
                yield start
