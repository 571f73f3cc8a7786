"""The ARMA-GJR likelihood written as slowly and plainly as possible, in the user's units."""

import numpy as np
from scipy import stats


def block(params, name):
    return [value for key, value in params.items() if key.startswith(f"{name}[")]


def residuals_and_variances(y, params):
    ar, ma, alpha, gamma, beta = (block(params, name) for name in ("ar", "ma", "alpha", "gamma", "beta"))
    y, e, h = np.asarray(y).tolist(), [], []
    constant, omega = params.get("mu", params.get("const", 0.0)), params.get("omega", params.get("sigma2"))
    for t in range(len(ar), len(y)):
        past_errors = sum(c * e[-1 - j] for j, c in enumerate(ma) if j < len(e))
        e.append(y[t] - constant - sum(c * y[t - 1 - i] for i, c in enumerate(ar)) - past_errors)
    start = float(np.mean(np.square(e)))
    for t in range(len(e)):
        h.append(
            omega
            + sum(c * (e[t - 1 - i] ** 2 if t > i else start) for i, c in enumerate(alpha))
            + sum(c * (min(e[t - 1 - i], 0) ** 2 if t > i else start / 2) for i, c in enumerate(gamma))
            + sum(c * (h[t - 1 - j] if t > j else start) for j, c in enumerate(beta))
        )
    return np.array(e), np.array(h)


def loglik(y, params):
    e, h = residuals_and_variances(y, params)
    if nu := params.get("nu"):
        return stats.t.logpdf(e, nu, scale=np.sqrt(h * (nu - 2) / nu)).sum()
    return stats.norm.logpdf(e, scale=np.sqrt(h)).sum()
