"""The way out for a model that is refused: how to test its residuals, with its own numbers."""

from typing import Any

import numpy as np

from portcore.models.foreign.from_statsmodels import start_up
from portcore.models.specs.spec import ResidualsSpec

_IN_GENERAL = (
    "You can still test its residuals: portcore.check(residuals, 'residuals(fitted=…, burn=…)'), with the number of "
    "ARMA terms that were fitted and of start-up values to drop."
)


def how_to_test_residuals(result: Any, is_wrapped: bool) -> str:
    """Say which call tests this result's residuals, or how to write one if its kind is unknown."""
    # pmdarima keeps a result of statsmodels, and its search keeps the best of its own models.
    innermost = getattr(getattr(result, "model_", result), "arima_res_", result)
    if not (known := _residuals_and_spec(innermost)):
        return _IN_GENERAL
    residuals, spec = known
    if is_wrapped or innermost is not result:
        residuals = "residuals"
    return f"You can still test its residuals: portcore.check({residuals}, '{spec}')."


def _residuals_and_spec(result: Any) -> tuple[str, ResidualsSpec] | None:
    kind = type(result).__name__.removesuffix("Wrapper")
    if kind in ("ARIMAResults", "SARIMAXResults"):
        estimated = set(result.model.param_names) - set(result.fixed_params)
        arma_terms = sum(name.startswith(("ar.", "ma.")) for name in estimated)
        return "result.resid", ResidualsSpec(arma_terms, start_up(result))
    if kind == "AutoRegResults":
        return "result.resid", ResidualsSpec(len(result.model.ar_lags or []))
    if kind in ("RegressionResults", "OLSResults"):
        return "result.wresid", ResidualsSpec()
    if kind == "VARResults":
        return "result.resid", ResidualsSpec(result.neqs**2 * result.k_ar)
    if kind == "VECMResults":
        return "result.resid", ResidualsSpec(result.neqs**2 * (result.k_ar - 1) + result.neqs * result.coint_rank)
    if kind in ("ARCHModelResult", "ARCHModelFixedResult"):
        if type(result.model).__name__ == "MAMean":
            lags = int(result.model.lags)
        else:
            lags = np.size(getattr(result.model, "_lags", ())) // 2  # each has a start and an end
        held_back = int(np.isfinite(np.asarray(result.resid)).argmax())
        return "result.std_resid", ResidualsSpec(lags, held_back)
    if isinstance(getattr(result, "model_", None), dict) and "arma" in result.model_:
        *orders, period, differences, seasonal_differences = map(int, result.model_["arma"])
        return "result.model_['residuals']", ResidualsSpec(sum(orders), differences + period * seasonal_differences)
    return None
