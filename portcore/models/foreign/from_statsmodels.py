"""Results of statsmodels, and of pmdarima, which wraps them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from portcore.models.foreign.description import Description, consecutive, labelled, refuse_if, regressors
from portcore.models.means.mean import Mean
from portcore.models.specs.spec import Spec, SystemSpec
from portcore.models.terms.seasons import SeasonalDummies

_EXACTLY = 1e-6  # least squares has no optimiser to fall short


def _named(result: Any) -> tuple[Any, Any]:
    return result.params, result.bse


def has_lost_its_data(result: Any) -> bool:
    """Whether statsmodels was told to save memory, and dropped what the tests need."""
    was_removed = getattr(getattr(result, "model", None), "endog", ()) is None
    return was_removed or bool(getattr(getattr(result, "filter_results", None), "memory_no_likelihood", False))


def start_up(result: Any) -> int:
    """Return how many of a state-space model's first residuals are predicted from nothing."""
    return int(max(result.loglikelihood_burn, result.nobs_diffuse))


def describe_arima(result: Any) -> Description:
    model, orders = result.model, result.model._spec
    refuse_if(result.fixed_params, "fixed parameters")
    refuse_if(np.isnan(model.endog).any(), "missing values")
    refuse_if(model.measurement_error, "measurement error")
    refuse_if(model.k_exog and not model.mle_regression, "regression coefficients among its states")
    period = max(int(orders.seasonal_periods), 1)
    seasonal = consecutive(orders.seasonal_ar_lags), int(orders.seasonal_diff), consecutive(orders.seasonal_ma_lags)
    mean = Mean(consecutive(orders.ar_lags), consecutive(orders.ma_lags), differences=int(orders.diff), is_arima=True)
    mean = replace(mean, seasonal=seasonal, period=period if any(seasonal) else 1)
    if type(model).__name__ == "ARIMA":
        # ARIMA holds its trend as its first regressors; SARIMAX has it in the equation of the differences.
        powers = [int(power) for power in model._spec_arima.trend_terms]
        own = len(powers)
    else:
        powers, own = [mean.integration + int(power) for power in np.flatnonzero(model.polynomial_trend)], 0
    values = np.asarray(result.params)
    x = (
        None
        if model.orig_exog is None
        else np.asarray(model.orig_exog, float).reshape(len(model.orig_endog), -1)[:, own:]
    )
    given, arma = np.split(values[len(powers) :], [0 if x is None else x.shape[1]])
    exog, slopes, has_ones = regressors(x, model.param_names[len(powers) :][: len(given)], given)
    powers = sorted({*powers, *([0] if has_ones and not mean.integration else [])})
    lowest = 1 if own and not mean.integration and 0 not in powers else mean.integration
    refuse_if(powers != list(range(lowest, lowest + len(powers))), "gaps in its trend")
    mean = replace(mean, const=0 in powers or mean.integration > 0, trend=max(powers, default=0))
    ar, ma, seasonal_ar, seasonal_ma, _ = np.split(arma, np.cumsum([mean.ar, mean.ma, seasonal[0], seasonal[2]]))
    variance = result.scale if model.concentrate_scale else values[-1]
    skip = start_up(result)
    is_plain = not (mean.integration or any(seasonal) or mean.trend or exog is not None)
    return Description(
        Spec(mean),
        labelled(model.orig_endog if model.simple_differencing else model.data.orig_endog),
        np.asarray(result.resid)[skip:],
        result.filter_results.standardized_forecasts_error[0, skip:],
        exog,
        [*[np.nan] * len(powers), *slopes, *ar, *seasonal_ar, *ma, *seasonal_ma, variance],
        shown=_named(result),
        cov_type=result.cov_type,
        loglik=float(result.llf_obs[skip:].sum()),
        label=str(Spec(replace(mean, is_arima=False))) if is_plain else "",
        # A diffuse start, with some values left out, is another likelihood than ours.
        slack=0.5 if skip < len(mean.differencing) else 3.0,
    )


def describe_pmdarima(model: Any) -> Description:
    return describe_arima(getattr(model, "model_", model).arima_res_)


def describe_autoreg(result: Any) -> Description:
    model, values, residuals = result.model, np.asarray(result.params), np.asarray(result.resid)
    ar = consecutive(model.ar_lags or [])
    lags = np.zeros(len(values), dtype=bool)
    last = len(values) - (0 if model.exog is None else model.exog.shape[1])
    lags[last - ar : last] = True
    # The values that are conditioned on need regressors too, though nothing reads them.
    x = np.pad(model._x[:, ~lags], ((ar, 0), (0, 0)), mode="edge")
    exog, slopes, const = regressors(x, np.array(model.exog_names)[~lags], values[~lags])
    return Description(
        Spec(Mean(ar, const=const, is_direct=bool(ar) and exog is not None)),
        labelled(model.data.orig_endog).iloc[model.hold_back - ar :],
        residuals,
        exog=exog,
        params=[*[np.nan] * const, *slopes, *values[lags], np.mean(residuals**2)],
        shown=_named(result),
        slack=_EXACTLY,
    )


def describe_regression(result: Any) -> Description:
    model, residuals = result.model, np.asarray(result.resid)
    refuse_if(type(model).__name__ != "OLS", f"{type(model).__name__} weights")
    exog, slopes, const = regressors(model.exog, model.exog_names, result.params)
    params = [*[np.nan] * const, *slopes, np.mean(residuals**2)]
    y = labelled(model.data.orig_endog)
    spec, shown = Spec(Mean(const=const)), _named(result)
    return Description(spec, y, residuals, None, exog, params, shown=shown, cov_type=result.cov_type, slack=_EXACTLY)


def _system_regressors(values: Any, names: Any = None) -> tuple[pd.DataFrame | None, bool]:
    """The columns that vary, and whether any other is a constant."""
    count = 0 if values is None else np.size(values) // len(values)
    exog, _, has_ones = regressors(values, names or [f"x{i + 1}" for i in range(count)], np.zeros(count))
    return exog, has_ones


def describe_var(result: Any) -> Description:
    data = result.model.data
    exog, has_ones = _system_regressors(result.model.exog, list(getattr(data.orig_exog, "columns", ())))
    spec = SystemSpec("VAR", result.k_ar, const="c" in result.trend or has_ones, trend=result.trend.count("t"))
    return Description(spec, data.orig_endog, np.asarray(result.resid), exog=exog)


def describe_vecm(result: Any) -> Description:
    """In statsmodels' `deterministic`, c is a constant and l a trend, each inside (i) or outside (o) the relation."""
    terms, data = result.deterministic, result.model.data
    refuse_if(result.exog_coint is not None, "regressors inside its cointegrating relation")
    refuse_if("ci" in terms and "lo" in terms, "a restricted constant beside an unrestricted trend")
    refuse_if(result.coint_rank < 1, "no cointegrating relation")
    exog, has_ones = _system_regressors(result.exog, list(getattr(data.orig_exog, "columns", ())))
    spec = SystemSpec(
        "VECM",
        result.k_ar - 1,
        const="co" in terms or "ci" in terms or has_ones,
        rank=result.coint_rank,
        trend=int("lo" in terms or "li" in terms),
        restricted=("ci" in terms) + ("li" in terms),
        terms=(SeasonalDummies(period=result.seasons),) if result.seasons > 1 else (),
    )
    return Description(spec, data.orig_endog, np.asarray(result.resid), exog=exog)
