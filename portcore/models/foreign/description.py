"""What a reader makes of another package's result."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from portcore.errors import SpecError
from portcore.kernels import Array
from portcore.models.specs.spec import AnySpec


@dataclass(frozen=True)
class Description:
    spec: AnySpec
    y: Any
    residuals: Array  # without those that the package itself leaves out at the start
    z: Array | None = None  # the same, standardised; by default in proportion to them
    exog: pd.DataFrame | None = None
    # In our order. A level or a trend is NaN, since each package counts time in its own way: the residuals settle it.
    params: Iterable[float] = ()
    units: float = 1.0  # `params` are for y times this
    shown: tuple[Any, Any] | None = None  # estimates and standard errors as the package names them
    cov_type: str = ""  # how those standard errors were computed, in the package's own word
    loglik: float | None = None  # of y, whatever the `units`
    label: str = ""
    # How far the log-likelihood is below that at our estimates in `units`, if the package can tell; how far it may be.
    shortfall: Callable[[pd.Series], float] | None = None
    slack: float = 0.5


def refuse(feature: str) -> NoReturn:
    raise SpecError(f"A model with {feature} cannot be checked, for the bootstrap could not refit it.")


def refuse_if(condition: Any, feature: str) -> None:
    if condition:
        refuse(feature)


def consecutive(lags: Iterable[Any]) -> int:
    lags = [int(lag) for lag in lags]
    refuse_if(lags != list(range(1, len(lags) + 1)), "gaps between its lags")
    return len(lags)


def labelled(values: Any) -> Any:
    """A Series for one column, whatever it came as."""
    return values if isinstance(values, pd.Series) else pd.DataFrame(values).squeeze(axis=1)


def regressors(values: Any, names: Iterable[Any], coefficients: Any) -> tuple[pd.DataFrame | None, list[float], bool]:
    """The columns that vary, their coefficients, and whether any other is a constant."""
    if values is None or not np.size(values):
        return None, [], False
    frame = pd.DataFrame(np.asarray(values, float).reshape(len(values), -1), columns=list(names))
    varies = np.ptp(frame.to_numpy(), axis=0) > 0
    return frame.loc[:, varies] if varies.any() else None, list(np.asarray(coefficients)[varies]), not varies.all()
