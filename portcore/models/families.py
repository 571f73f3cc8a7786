"""Which family fits which spec."""

from typing import Any

from portcore.errors import FitError
from portcore.models.base import Fit
from portcore.models.observations import observations
from portcore.models.parsing import parse
from portcore.models.single import SingleFit
from portcore.models.spec import AnySpec, SystemSpec
from portcore.models.system.family import SystemFit


def fit(y: Any, model: str | AnySpec) -> Fit:
    """Fit one model, such as "AR(1)-GARCH(1,1)-t", to an array, Series or DataFrame as given."""
    spec, data = parse(model), observations(y)
    if isinstance(spec, SystemSpec):
        return SystemFit(spec, data)
    if data.n_series > 1:
        raise FitError(f"{spec} is for one series. Choose one column, or use VAR, VECM, TVAR or TVECM.")
    return SingleFit(spec, data)
