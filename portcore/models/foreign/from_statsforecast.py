"""statsforecast's ARIMA and AutoARIMA, which keep their fit in a dictionary laid out as R's."""

import re
from typing import Any

import numpy as np
import pandas as pd

from portcore.models.foreign.description import Description, refuse_if, regressors
from portcore.models.means.mean import Mean
from portcore.models.specs.spec import Spec


def describe(model: Any) -> Description:
    fitted = model.model_
    refuse_if(fitted.get("lambda") is not None, "a Box–Cox transform")
    refuse_if(not np.all(fitted["mask"]), "fixed parameters")
    p, q, seasonal_p, seasonal_q, period, d, seasonal_d = map(int, fitted["arma"])
    named, seasonal = fitted["coef"], (seasonal_p, seasonal_d, seasonal_q)
    arma = [
        value
        for kind in ("ar", "sar", "ma", "sma")
        for name, value in named.items()
        if re.fullmatch(rf"{kind}\d+", name)
    ]
    others = [name for name in named if not re.fullmatch(r"s?(ar|ma)\d+|intercept", name)]
    exog, slopes, _ = regressors(fitted.get("xreg") if others else None, others, [named[name] for name in others])
    # A drift is among the regressors, as the row number.
    is_time = [] if exog is None else [bool((np.diff(exog[name]) == 1).all()) for name in exog]
    if exog is not None and any(is_time):
        exog, slopes = exog.drop(columns=exog.columns[is_time]), list(np.array(slopes)[~np.array(is_time)])
    const = "intercept" in named
    mean = Mean(p, q, const or d + seasonal_d > 0, int(any(is_time)), d, seasonal, period if any(seasonal) else 1, True)
    residuals = np.asarray(fitted["residuals"], float)[len(mean.differencing) - 1 :]
    params = [*[np.nan] * (const + any(is_time)), *slopes, *arma, np.mean(residuals**2)]
    shown = pd.Series(named, dtype=float), pd.Series(np.nan, list(named))
    return Description(Spec(mean), np.asarray(fitted["x"], float), residuals, None, exog, params, shown=shown)
