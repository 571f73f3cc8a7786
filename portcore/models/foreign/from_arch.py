"""Results of the `arch` package."""

from copy import deepcopy
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from portcore.kernels import Array
from portcore.models.distributions.registry import ERROR_LAWS
from portcore.models.foreign.description import Description, consecutive, labelled, refuse, refuse_if, regressors
from portcore.models.means.mean import Mean
from portcore.models.specs.spec import Spec
from portcore.models.variances.registry import VARIANCE_LAWS

_PREMIUMS = {"log": 0.0, "vol": 1.0, "var": 2.0}


def _mean(model: Any) -> Mean:
    kind, mean = type(model).__name__, Mean(const=bool(model.constant))
    refuse_if(kind not in ("ConstantMean", "ZeroMean", "LS", "ARX", "HARX", "ARCHInMean"), f"a {kind} mean")
    if kind in ("ARX", "HARX", "ARCHInMean") and np.size(model._lags):
        starts, ends = model._lags
        if kind == "HARX":
            refuse_if(starts[0] or (starts[1:].any() and (starts[1:] != ends[:-1]).any()), "gaps between its lags")
            mean = replace(mean, ar=len(ends), windows=tuple(map(int, ends)), is_direct=True)
        else:
            mean = replace(mean, ar=consecutive(ends), is_direct=model.x is not None)
    if kind == "ARCHInMean":
        refuse_if(
            int(version("arch").split(".")[0]) < 9,
            "residuals that leave out its in-mean term, as they do before version 9 of arch",
        )
        mean = replace(mean, premium=float(_PREMIUMS.get(model.form, model.form)))
        refuse_if(not (mean.premium or mean.const), "a log variance in the mean and no constant")
    return mean


def _loglik_at(result: Any, params: Array) -> float:
    """Return arch's log-likelihood at other parameters, with the sample and the start-up of this fit."""
    model, backcast = deepcopy(result.model), result.model._backcast
    if backcast is not None:
        model.volatility.backcast = lambda _: backcast  # `fix` would make its own, and not take the user's
    return float(model.fix(params, result.fit_start - model._hold_back, result.fit_stop).loglikelihood)


def describe(result: Any) -> Description:
    model, mean = result.model, _mean(result.model)
    variance = next(filter(None, (law.from_arch(model.volatility) for law in VARIANCE_LAWS)), None)
    errors = next((law for law in ERROR_LAWS if law.in_arch == type(model.distribution).__name__), None)
    if not variance or not errors:
        refuse(
            f"{type(model.distribution).__name__} errors"
            if variance
            else f"this {type(model.volatility).__name__} variance"
        )
    # Held-back and out-of-sample periods are NaN.
    residuals = np.asarray(result.resid)
    used = np.flatnonzero(np.isfinite(residuals))
    rows = slice(used[0] - (mean.windows[-1] if mean.windows else mean.ar or 0), used[-1] + 1)
    x = None if model.x is None else np.asarray(model.x, float).reshape(len(residuals), -1)[rows]
    sizes = np.cumsum([mean.const, mean.ar or 0, 0 if x is None else x.shape[1]])
    _, ar, slopes, rest = np.split(result.params.to_numpy(), sizes)
    exog, varying, has_ones = regressors(x, result.params.index[sizes[1] : sizes[2]], slopes)
    if mean.windows and model._lags[0].any():
        ar = np.full(len(ar), np.nan)  # rotated windows span the same means
    is_plain = not has_ones and np.isfinite(ar).all()

    def shortfall(ours: pd.Series) -> float:
        """With arch's own start-up, so that the two likelihoods are the same function."""
        level, x_part, ar_part, others = np.split(ours.to_numpy(), np.cumsum([mean.const, len(varying), len(ar)]))
        return _loglik_at(result, np.r_[level, ar_part, x_part, others]) - float(result.loglikelihood)

    was_fitted = hasattr(result, "std_err")
    return Description(
        Spec(replace(mean, const=mean.const or has_ones), variance, errors),
        labelled(model.y).iloc[rows],
        residuals[used] / model.scale,
        np.asarray(result.std_resid)[used],
        exog,
        [*([np.nan] if mean.const or has_ones else []), *varying, *ar, *rest],
        model.scale,
        (result.params, result.std_err if was_fitted else result.params * np.nan),
        cov_type=result.cov_type if was_fitted else "",
        loglik=float(result.loglikelihood + len(used) * np.log(model.scale)),
        shortfall=shortfall if is_plain and was_fitted else None,
        slack=0.5 if is_plain and was_fitted else 2.0,
    )
