"""The door for fitted models: ours, at the user's parameters, must give the user's residuals."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from portcore.errors import SpecError
from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.models.estimation.refits import PathFits
from portcore.models.families import fit
from portcore.models.foreign import from_arch, from_statsforecast, from_statsmodels
from portcore.models.foreign.advice import how_to_test_residuals
from portcore.models.foreign.description import Description
from portcore.models.means.equation import Equation
from portcore.models.observations import observations
from portcore.models.residuals import Residuals
from portcore.models.specs.spec import Spec
from portcore.models.univariate.likelihood import Likelihood
from portcore.models.univariate.single import SingleFit

_READERS: dict[str, dict[str, Callable[[Any], Description]]] = {
    "arch": dict.fromkeys(("ARCHModelResult", "ARCHModelFixedResult"), from_arch.describe),
    "statsmodels": {
        "ARIMAResults": from_statsmodels.describe_arima,
        "SARIMAXResults": from_statsmodels.describe_arima,
        "AutoRegResults": from_statsmodels.describe_autoreg,
        "RegressionResults": from_statsmodels.describe_regression,
        "OLSResults": from_statsmodels.describe_regression,
        "VARResults": from_statsmodels.describe_var,
        "VECMResults": from_statsmodels.describe_vecm,
    },
    "pmdarima": dict.fromkeys(("ARIMA", "AutoARIMA"), from_statsmodels.describe_pmdarima),
    "statsforecast": dict.fromkeys(("ARIMA", "AutoARIMA", "AutoRegressive"), from_statsforecast.describe),
}
# Shares of the residuals' size, over the later half: recursions start differently, and a long memory keeps that.
_MEAN_TOLERANCE, _VARIANCE_TOLERANCE = 0.03, 0.1
_FLAT = 0.5  # a share of the gain that is allowed
_WORTH_A_REFIT = 0.5  # in log-likelihood


class _HasResiduals(Protocol):
    @property
    def resid(self) -> object: ...


class _Predicts(Protocol):
    @property
    def predict(self) -> object: ...


ForeignModel: TypeAlias = _HasResiduals | _Predicts


def is_foreign(thing: Any) -> bool:
    """Whether it is some package's model, and not data."""
    return _package(thing) in (*_READERS, "sktime") or any(
        hasattr(thing, name) and not hasattr(thing, "__len__") for name in ("fit", "predict", "resid")
    )


def _package(thing: Any) -> str:
    return type(thing).__module__.partition(".")[0]


def _unwrapped(result: Any) -> Any:
    """sktime's forecasters keep the result of the package that did the fitting."""
    if _package(result) != "sktime" or not getattr(result, "is_fitted", False):
        return result
    for name in ("_fitted_forecaster", "_forecaster"):
        if _package(inner := getattr(result, name, None)) in _READERS:
            return inner
    return result


def adopt(result: Any) -> Fit:
    """Take in another package's fitted model, or refuse it with the way to test its residuals."""
    inner = _unwrapped(result)
    if _package(inner) == "statsmodels" and from_statsmodels.has_lost_its_data(inner):
        raise SpecError(
            "This result no longer has its data and residuals, as after remove_data() or with low_memory=True. "
            "Fit it again without those."
        )
    try:
        return _adopt(inner)
    except SpecError as refusal:
        raise SpecError(f"{refusal} {how_to_test_residuals(inner, is_wrapped=inner is not result)}") from None


def _adopt(result: Any) -> Fit:
    package, name = _package(result), type(result).__name__.removesuffix("Wrapper")
    reader = _READERS.get(package, {}).get(name)
    if package in ("pmdarima", "statsforecast") and not any(hasattr(result, part) for part in ("model_", "arima_res_")):
        reader = None
    if not reader:
        raise SpecError(
            f"This {name} cannot be checked. Pass what .fit() returns for an arch model, for statsmodels' ARIMA, "
            "SARIMAX, AutoReg, OLS, VAR or VECM, or for the ARIMA of pmdarima, sktime or statsforecast."
        )
    theirs = reader(result)
    if isinstance(theirs.spec, Spec):
        return AdoptedFit(theirs.spec, theirs)
    ours = fit(observations(theirs.y, theirs.exog, sort=False), theirs.spec)
    _require_same(ours.model, np.asarray(ours.residuals), theirs.residuals, 1e-5)
    return ours


def _require_same(model: str, ours: Array, theirs: Array, tolerance: float) -> None:
    half = min(len(ours), len(theirs)) // 2
    gaps = np.linalg.norm(ours[-half:] - theirs[-half:], axis=0) / np.linalg.norm(theirs[-half:], axis=0)
    if len(theirs) > len(ours) or not (gaps <= tolerance).all():
        raise SpecError(
            f"This model cannot be checked: {model} at its parameters does not give its residuals, so it has an option "
            "or a value, such as an explosive root, that the bootstrap would miss."
        )


def _promised_gain(scores: Array) -> float:
    """Half the score statistic, from scores that are parameter × time. It is zero at any interior optimum."""
    if not np.isfinite(scores).all():
        return np.inf
    return float(scores.sum(axis=1) @ np.linalg.lstsq(scores.T, np.ones(scores.shape[1]))[0] / 2)


class AdoptedFit(SingleFit):
    """The data's statistics use the user's own residuals, and replicates are simulated at the user's parameters.

    Parameters that are not this data's estimates were fitted elsewhere, or badly, and are held in the replicates too.
    A local optimum is an estimate like any other: its scores sum to zero, which is what the tests allow for.
    """

    def __init__(self, spec: Spec, theirs: Description) -> None:
        self._theirs, self._is_held = theirs, False
        data = observations(theirs.y, theirs.exog, sort=False)
        super().__init__(spec, replace(data, gaps=None))
        if data.gaps:
            self.warnings.append(
                f"The dates show {data.gaps}, and this model was fitted as if there were none, shifting any season. "
                "portcore.fit keeps them on the calendar."
            )
        z = theirs.residuals / np.sqrt(np.mean(theirs.residuals**2)) if theirs.z is None else theirs.z
        self.standardised = replace(self.standardised, z=z[None, None].copy())
        self.loglik = self.loglik if theirs.loglik is None else theirs.loglik
        if theirs.shown and theirs.cov_type != "robust":
            self.std_error_label = f"s.e. ({theirs.cov_type})" if theirs.cov_type else "s.e."
        if self._is_held:
            self.bootstrap_note = "The bootstrap holds your parameters."
            self.warnings.append(
                f"These parameters are {self._shortfall:.3g} in log-likelihood below the optimum on this data, so they "
                "are tested as they stand, without refitting. If they were fitted to it, that fit did not converge."
            )
        elif self._shortfall > max(theirs.slack, _WORTH_A_REFIT):
            self.warnings.append(
                f"These estimates are a local optimum: another optimum is {self._shortfall:.3g} higher in "
                "log-likelihood. They are tested as estimates. Other starting values, or fewer terms, may fit better."
            )
        # Its function holds the other package's model, which need not pickle.
        self._theirs = replace(theirs, shortfall=None)

    def _estimate(self) -> PathFits:
        theirs, likelihood = self._theirs, self.likelihood
        in_their_units = replace(self.data, values=self.data.values * theirs.units)
        own = Likelihood(
            Equation(self.spec.mean, in_their_units, self.spec.is_exact), self.spec.variance, self.spec.errors
        )
        params = np.array(theirs.params, dtype=float)
        theta = np.clip(own.unreported(np.nan_to_num(params)), *likelihood.bounds)
        e = theirs.residuals / self.equation.scale
        at, unknown, half = likelihood.at(theta), np.flatnonzero(np.isnan(params)), min(len(e), self.equation.nobs) // 2
        if len(unknown):
            theta[unknown] = self.equation.least_squares[0][unknown]
            for _ in range(3 if self.spec.mean.premium is None else 8):
                if not (at := likelihood.at(theta)).converged[0]:
                    break
                slopes, gap = (
                    (at.by_mean[0, unknown] * at.volatility[0])[:, -half:],
                    (at.z * at.volatility)[0, -half:] - e[-half:],
                )
                theta[unknown] += np.linalg.lstsq(slopes.T, gap)[0]
        at = likelihood.at(theta)
        z = at.z[0] if at.converged[0] else np.full(self.equation.nobs, np.nan)
        _require_same(self.model, z * at.volatility[0], e, _MEAN_TOLERANCE)
        if theirs.z is not None:
            _require_same(self.model, z, theirs.z, _VARIANCE_TOLERANCE)
        climbed = self._gain(at, likelihood.maximum(theta), own)
        self._shortfall = max(climbed, self._gain(at, likelihood.maximum(), own))
        # A climb's first steps are long, and may leap from a flat top to a higher one. So the slope must agree.
        self._is_held = climbed > theirs.slack and _promised_gain(at.scores[0]) > _FLAT * theirs.slack
        self.skipped = self.equation.nobs - len(e)
        self.burn_in += self.skipped
        return at

    def _gain(self, at: PathFits, better: PathFits, in_their_units: Likelihood) -> float:
        """In log-likelihood, from the user's parameters to these."""
        if self._theirs.shortfall:
            return self._theirs.shortfall(pd.Series(in_their_units.reported(better.theta[0])))
        return float(better.loglik[0] - at.loglik[0])

    def _describe(self, fitted: PathFits) -> Residuals:
        described = super()._describe(fitted).after(self.skipped)
        return described.as_given() if self._is_held else described

    def _refitted(self, paths: Array) -> PathFits:
        return self.likelihood.fit(paths, self.theta, np.inf) if self._is_held else super()._refitted(paths)

    @property
    def model(self) -> str:
        return (self._theirs.label or str(self.spec)) + self.name_suffix

    @cached_property
    def params(self) -> pd.Series:
        return pd.Series(self._theirs.shown[0], name=self.model) if self._theirs.shown else super().params

    @cached_property
    def std_errors(self) -> pd.Series:
        return pd.Series(self._theirs.shown[1], name=self.model) if self._theirs.shown else super().std_errors

    @cached_property
    def residuals(self) -> pd.Series:
        return self.data.labelled(self._theirs.residuals)

    @property
    def is_least_squares(self) -> bool:
        return not (self.spec.variance.moves or self.spec.errors.names or self._is_held)

    def weighted_residuals(self, weights: Array) -> Array:
        return self._conditional_residuals(weights)
