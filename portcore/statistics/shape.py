"""Tests of the residuals' shape that have no lag: Jarque–Bera and Engle and Ng's sign bias."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, stdtr

from portcore.kernels import Array
from portcore.models.base import Fit


def jarque_bera(z: Array) -> tuple[float, float]:
    x = (z - z.mean()) / z.std()
    statistic = len(x) / 6 * (np.mean(x**3) ** 2 + (np.mean(x**4) - 3) ** 2 / 4)
    return float(statistic), float(chdtrc(2, statistic))


def sign_bias(z: Array, residuals: Array) -> dict[str, tuple[float, float]]:
    """z² on the last residual's sign and signed sizes, in one regression as in rugarch."""
    last = residuals[:-1] / residuals.std()
    regressors = np.column_stack([np.ones(len(last)), last < 0, np.minimum(last, 0), np.maximum(last, 0)])
    target, degrees = z[1:] ** 2, len(last) - 4
    inverse = np.linalg.pinv(regressors.T @ regressors)
    coefficients = inverse @ regressors.T @ target
    variance = np.sum((target - regressors @ coefficients) ** 2) / degrees
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = coefficients[1:] / np.sqrt(variance * np.diag(inverse)[1:])
        joint = np.sum((regressors @ coefficients - target.mean()) ** 2) / variance
    names = ("Sign bias", "Negative size bias", "Positive size bias")
    tests = {name: (t, 2 * stdtr(degrees, -abs(t))) for name, t in zip(names, ratios, strict=True)}
    return tests | {"Joint sign bias": (joint, chdtrc(3, joint))}


def shape_tests(fit: Fit) -> pd.DataFrame:
    """Statistic and asymptotic p-value by test. Several series get Jarque–Bera for each."""
    z = fit.sample.z[0]
    if len(z) > 1:
        rows = {f"Jarque–Bera, {name}": jarque_bera(row) for name, row in zip(fit.data.names, z, strict=True)}
    else:
        rows = sign_bias(z[0], fit.residuals.to_numpy()) | {"Jarque–Bera": jarque_bera(z[0])}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["statistic", "p_value"])
