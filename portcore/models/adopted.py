"""Models that the user fitted with `arch` or statsmodels.

The data's statistics use the user's own residuals. Derivatives and replicates come from the same model
fitted here, which differs only in how it starts its recursions.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from portcore.errors import SpecError
from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.models.errors.registry import ERROR_LAWS
from portcore.models.families import fit
from portcore.models.means.mean import Mean
from portcore.models.residuals import Residuals
from portcore.models.spec import AnySpec, Spec, SystemSpec
from portcore.models.variances.registry import VARIANCE_LAWS

_LAWS = {law.in_arch: law for law in ERROR_LAWS}


@dataclass(frozen=True)
class _Foreign:
    spec: AnySpec
    y: Any
    z: Array | None = None  # None where least squares makes their residuals ours
    residuals: Array | None = None


class AdoptedFit(Fit):
    """Estimates and the log-likelihood are the user's, in the units in which their package reports them."""

    def __init__(self, result: Any, twin: Fit, z: Array, residuals: Array) -> None:
        self._result, self.twin, self._residuals = result, twin, residuals
        self.spec, self.data = twin.spec, twin.data
        self.burn_in, self.batch_limit = twin.burn_in, twin.batch_limit
        self.loglik = float(result.loglikelihood if hasattr(result, "loglikelihood") else result.llf)
        over_time = ("mean_gradient", "variance_gradient", "volatility", "scores")
        aligned: dict[str, Any] = {name: _aligned(getattr(twin.sample, name), len(z)) for name in over_time}
        self.sample = replace(twin.sample, z=z[None, None].copy(), **aligned)
        self.warnings = list(twin.warnings)
        shared = min(len(z), twin.nobs)
        if np.corrcoef(z[-shared:], twin.sample.z[0, 0, -shared:])[0, 1] < 0.99:
            self.warnings.append(
                "Your residuals differ from those at the best optimum found here, around which the "
                "bootstrap is built. Check that your fit converged."
            )

    @property
    def params(self) -> pd.Series:
        return pd.Series(self._result.params, name=self.model)

    @property
    def std_errors(self) -> pd.Series:
        errors = self._result.std_err if hasattr(self._result, "std_err") else self._result.bse
        return pd.Series(errors, name=self.model)

    @property
    def residuals(self) -> pd.Series:
        return self.data.labelled(self._residuals)

    @property
    def volatility(self) -> pd.Series:
        return self.twin.volatility

    def in_working_units(self, values: Array) -> Array:
        return self.twin.in_working_units(values)

    def simulate(self, shocks: Array) -> Array:
        return self.twin.simulate(shocks)

    def refit(self, paths: Array) -> Residuals:
        return self.twin.refit(paths)

    def resampled_shocks(self, rng: np.random.Generator, count: int) -> Array:
        return self.twin.resampled_shocks(rng, count)

    def news_impact(self, shocks: Array) -> Array | None:
        return self.twin.news_impact(shocks)


def _aligned(gradient: Array, nobs: int) -> Array:
    """Padded at the start for the presample residuals that a Kalman filter has and conditioning drops."""
    missing = max(nobs - gradient.shape[-1], 0)
    return np.ascontiguousarray(
        np.pad(gradient, [(0, 0)] * (gradient.ndim - 1) + [(missing, 0)], mode="edge")[..., -nobs:]
    )


def is_foreign(thing: Any) -> bool:
    return type(thing).__module__.partition(".")[0] in ("arch", "statsmodels")


def adopt(result: Any) -> Fit:
    readers = {
        "ARCHModelResult": _from_arch,
        "ARIMAResults": _from_arima,
        "SARIMAXResults": _from_arima,
        "AutoRegResults": _from_autoreg,
        "VARResults": _from_var,
        "VECMResults": _from_vecm,
    }
    name = type(result).__name__.removesuffix("Wrapper")
    if name not in readers:
        raise SpecError(
            f"A {name} cannot be checked. Pass what .fit() returns for an arch model or for statsmodels' "
            "ARIMA, AutoReg, VAR or VECM, or pass the data and a model spec."
        )
    foreign = readers[name](result)
    twin = fit(foreign.y, foreign.spec)
    if foreign.z is None or foreign.residuals is None:
        return twin
    return AdoptedFit(result, twin, foreign.z, foreign.residuals)


def _refuse(condition: Any, feature: str) -> None:
    if condition:
        raise SpecError(
            f"A model with {feature} cannot be checked, because the bootstrap could not refit it. "
            "Fit it without, or check its residuals with the model 'constant'."
        )


def _consecutive(lags: Any) -> int:
    lags = [int(lag) for lag in lags]
    _refuse(lags != list(range(1, len(lags) + 1)), "gaps between its lags")
    return len(lags)


def _from_arch(result: Any) -> _Foreign:
    model = result.model
    mean, law = type(model).__name__, type(model.distribution).__name__
    _refuse(mean not in ("ConstantMean", "ZeroMean", "ARX", "LS"), f"a {mean} mean")
    _refuse(model.x is not None, "exogenous regressors")
    _refuse(law not in _LAWS, f"{law} errors")
    ar = _consecutive(model._lags[1]) if mean == "ARX" and np.size(model._lags) else 0
    variance = next(filter(None, (each.from_arch(model.volatility) for each in VARIANCE_LAWS)), None)
    _refuse(variance is None, f"{type(model.volatility).__name__} variance")
    assert variance
    spec = Spec(Mean(ar, const=bool(model.constant)), variance, _LAWS[law])
    # Held-back and out-of-sample periods are NaN.
    residuals = np.asarray(result.resid)
    used = np.flatnonzero(np.isfinite(residuals))
    y = pd.Series(model.y).iloc[max(used[0] - ar, 0) : used[-1] + 1]
    return _Foreign(spec, y, np.asarray(result.std_resid)[used], residuals[used] / model.scale)


def _endog(model: Any) -> Any:
    original = model.data.orig_endog
    return original if isinstance(original, pd.Series | pd.DataFrame) else pd.DataFrame(original).squeeze(axis=1)


def _from_arima(result: Any) -> _Foreign:
    model = result.model
    _, d, _ = model.order
    _refuse(any(model.seasonal_order[:3]), "seasonal terms")
    _refuse(result.fixed_params, "fixed parameters")
    _refuse(np.isnan(model.endog).any(), "missing values")
    if type(model).__name__ == "ARIMA":
        # ARIMA holds its trend as regressors, where t^d becomes the constant of the differences.
        powers = list(model._spec_arima.trend_terms)
        _refuse(model.k_exog > len(powers), "exogenous regressors")
        _refuse(powers not in ([], [d]), "a time trend")
    else:
        powers = list(np.flatnonzero(model.polynomial_trend))
        _refuse(model.k_exog or model.measurement_error, "exogenous regressors or measurement error")
        _refuse(powers not in ([], [0]), "a time trend")
    spec = Spec(Mean(_consecutive(model._spec.ar_lags), _consecutive(model._spec.ma_lags), bool(powers)))
    y, skipped = _endog(model), 0 if model.simple_differencing else d
    for _ in range(skipped):
        y = y.diff().iloc[1:]
    z = result.filter_results.standardized_forecasts_error[0, skipped:]
    return _Foreign(spec, y, z, np.asarray(result.resid)[skipped:])


def _from_autoreg(result: Any) -> _Foreign:
    model = result.model
    _refuse(model.exog is not None, "exogenous regressors")
    _refuse(model.seasonal or model.deterministic or model.trend not in ("c", "n"), "a time trend or seasons")
    ar = _consecutive(model.ar_lags or [])
    return _Foreign(Spec(Mean(ar, const=model.trend == "c")), _endog(model).iloc[model.hold_back - ar :])


def _from_var(result: Any) -> _Foreign:
    _refuse(result.model.exog is not None, "exogenous regressors")
    _refuse(result.trend not in ("c", "n"), "a time trend")
    return _Foreign(SystemSpec("VAR", result.k_ar, const=result.trend == "c"), _endog(result.model))


def _from_vecm(result: Any) -> _Foreign:
    _refuse(result.exog is not None or result.exog_coint is not None, "exogenous regressors")
    _refuse(result.seasons, "seasonal terms")
    _refuse(result.deterministic not in ("co", "n", "nc"), "deterministic terms other than 'co' or 'n'")
    _refuse(result.coint_rank < 1, "no cointegrating relation")
    spec = SystemSpec("VECM", result.k_ar - 1, const=result.deterministic == "co", rank=result.coint_rank)
    return _Foreign(spec, _endog(result.model))
