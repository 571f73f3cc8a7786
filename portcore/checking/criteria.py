"""AIC and BIC for models side by side: on the values that all of them predict, and within one kind of differencing."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from portcore.models.base import Fit

PENALTY_PER_PARAMETER = 1.0  # in BIC: a judgement, too small to outweigh any real gain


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


def comparable_bic(fits: Sequence[Fit]) -> dict[str, float]:
    """BIC by model, for a choice among any differencing. A date or a lag that was picked counts as parameters.

    Every fit gives the density of each value given those before it. Summed over the values that all of them predict,
    those are likelihoods of the same thing, whatever was differenced.
    """
    places = [fit.data.places[fit.rows] for fit in fits]
    times_predicted = np.bincount(np.concatenate(places))
    common, bic = times_predicted == len(fits), {}
    n = int(common.sum())
    for fit, own in zip(fits, places, strict=True):
        parameters = fit.n_params + fit.spec.chosen_parameters
        # AICc's factor, without which a short series takes too many parameters.
        penalty = np.log(max(n, 2)) * parameters * n / max(n - parameters - 1, 1)
        value = penalty - 2 * fit.log_densities[common[own]].sum()
        bic[fit.model] = float(value) if np.isfinite(value) else np.inf
    return bic


def penalised_bic(fits: Sequence[Fit]) -> dict[str, float]:
    """That BIC with a little more for each parameter, so that of two near equals the simpler wins. Less is better."""
    bic = comparable_bic(fits) if fits else {}
    return {fit.model: bic[fit.model] + PENALTY_PER_PARAMETER * fit.n_params for fit in fits}
