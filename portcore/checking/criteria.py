"""AIC and BIC for models side by side: on the values that all of them predict, and within one kind of differencing."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from portcore.models.base import Fit


def criteria(fits: Iterable[Fit]) -> pd.DataFrame:
    """By model: `group`, and within it the common `nobs`, `loglik`, `aic`, `bic`, and `behind` the least BIC."""
    fits = list(fits)
    groups = pd.Series([fit.spec.differencing_text for fit in fits], [fit.model for fit in fits], dtype=object)
    own = pd.Series([fit.nobs for fit in fits], groups.index, dtype=int)
    nobs = own.groupby(groups).transform("min")
    # The rest is taken away, so that a model which loses nothing keeps its likelihood to the last digit.
    loglik = [
        fit.loglik - fit.log_densities[: fit.nobs - n].sum() if n < fit.nobs else fit.loglik
        for fit, n in zip(fits, nobs, strict=True)
    ]
    table = pd.DataFrame({"group": groups, "nobs": nobs, "n_params": [fit.n_params for fit in fits], "loglik": loglik})
    table["aic"] = 2 * table["n_params"] - 2 * table["loglik"]
    table["bic"] = np.log(table["nobs"]) * table["n_params"] - 2 * table["loglik"]
    return table.assign(behind=table["bic"] - table.groupby("group")["bic"].transform("min"))
