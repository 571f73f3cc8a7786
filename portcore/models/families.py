"""Which family fits which spec."""

from typing import Any

from portcore.errors import FitError
from portcore.models.base import Fit
from portcore.models.given import GivenResiduals
from portcore.models.observations import Observations, observations
from portcore.models.specs.parsing import parse
from portcore.models.specs.spec import AnySpec, ResidualsSpec, Spec, SystemSpec
from portcore.models.system.correlated import CorrelatedFit
from portcore.models.system.family import SystemFit
from portcore.models.univariate.ranged import RangedFit
from portcore.models.univariate.single import SingleFit


def fit(y: Any, model: str | AnySpec, exog: Any = None) -> Fit:
    spec, data = parse(model), observations(y, exog)
    if data.variance_exog_names and not isinstance(spec, Spec):
        raise FitError(f"{spec} takes no regressors in its variance. Leave them out, or use a model for one series.")
    if data.exog_names and not spec.takes_regressors:
        raise FitError(f"{spec} takes no regressors. Leave them out, or use a model such as constant or AR(1).")
    if isinstance(spec, ResidualsSpec):
        return GivenResiduals(spec, data)
    if isinstance(spec, SystemSpec):
        if spec.variance.reads_ranges:
            raise FitError(f"{spec.variance} is for one series. In a system, use a volatility model such as GJR(1,1).")
        return (CorrelatedFit if spec.correlation else SystemFit)(spec, data)
    if data.n_series > 1:
        raise FitError(f"{spec} is for one series. Choose one column, or use VAR, VECM, TVAR or TVECM.")
    return (RangedFit if spec.variance.reads_ranges else SingleFit)(spec, data)


def as_fit(data: Observations, model: str | Fit) -> Fit:
    return model if isinstance(model, Fit) else fit(data, model)


def model_name(model: str | Fit) -> str:
    return model.model if isinstance(model, Fit) else str(parse(model))
