"""What the public functions share: reading their arguments, and passing on cautions."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import fields
from typing import TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from portcore.data.reader.options import ReadOptions
from portcore.errors import PortcoreWarning, SpecError
from portcore.models.base import Fit
from portcore.models.foreign.adopted import adopt, is_foreign
from portcore.models.observations import Observations

Values: TypeAlias = pd.Series | pd.DataFrame | ArrayLike


def several(names: str | Iterable[str] | None) -> tuple[str, ...]:
    if names is None:
        return ()
    return tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (str(names),)


def column_names(exog: object) -> tuple[str, ...]:
    """The regressors' names, if they are given by name and not as values or dates."""
    if isinstance(exog, str):
        return (exog,)
    if not isinstance(exog, list | tuple) or not all(isinstance(name, str) for name in exog):
        return ()
    return () if all(re.fullmatch(r"\d{4}-\d\d-\d\d.*", name) for name in exog) else tuple(exog)


def read_options(options: dict[str, str]) -> ReadOptions:
    known = [field.name for field in fields(ReadOptions)]
    if unknown := [name for name in options if name not in known]:
        raise TypeError(f"Unexpected keyword {unknown[0]!r}. The options for a file are: {', '.join(known)}.")
    return ReadOptions(**options)


def listed_models(models: object) -> list[str | Fit]:
    """List one model or several. What is neither text nor a fit is left for the parser to refuse in words."""
    is_one = isinstance(models, str) or not isinstance(models, Iterable) or is_foreign(models)
    listed = [models] if is_one else list(cast(Iterable[object], models))
    return [adopt(model) if is_foreign(model) else cast(str | Fit, model) for model in listed]


def fitted_elsewhere(models: Iterable[str | Fit], data: Observations) -> list[Fit]:
    """Pick out the models that were already fitted, and to other values than these."""
    fits = [model for model in models if isinstance(model, Fit)]
    return [each for each in fits if not np.array_equal(each.data.values, data.values, equal_nan=True)]


def specs_of(models: object, data: Observations) -> list[str]:
    """Put its spec in place of each fitted model."""
    specs = []
    for model in listed_models(models):
        if isinstance(model, Fit) and model.data.exog_names and not data.exog_names:
            raise SpecError(f"{model.model} was fitted with regressors. Give them as exog.")
        specs.append(str(model.spec) if isinstance(model, Fit) else model)
    return specs


def warn(cautions: Iterable[str]) -> None:
    for caution in cautions:
        warnings.warn(caution, PortcoreWarning, stacklevel=3)
