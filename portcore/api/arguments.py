"""What the public functions share: reading their arguments, and passing on cautions."""

import re
import warnings
from collections.abc import Iterable
from copy import copy
from dataclasses import fields
from typing import TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from portcore.data import calendar, given, kinds
from portcore.data.reader.options import ReadOptions
from portcore.errors import PortcoreWarning, SpecError
from portcore.models.base import Fit
from portcore.models.families import model_name
from portcore.models.foreign.adopted import adopt, is_foreign
from portcore.models.observations import Observations, as_regressors
from portcore.models.specs.presets import FOR_RESIDUALS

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


def regressors_of(exog: object, source: object) -> tuple[tuple[str, ...] | pd.DataFrame, object]:
    """Split `exog` into what is prepared with the source, and what is left to go row by row with the modelled values.

    Names and dated values are prepared, as the source's own columns are. So are values with a row for each of its rows.
    """
    if exog is None or (names := column_names(exog)):
        return () if exog is None else names, None
    frame = as_regressors(given.dated(exog) if isinstance(exog, pd.DataFrame) else exog)
    if (dates := calendar.as_dates(frame.index)) is not None:
        return frame.set_axis(dates).sort_index(kind="stable"), None
    if isinstance(source, pd.Series | pd.DataFrame) and len(frame) == len(source):
        rows = pd.DataFrame(source)
        if not isinstance(frame.index, pd.RangeIndex) and rows.index.isin(frame.index).all():
            frame = calendar.rows_at(frame, rows.index)
        frame = frame.set_axis(given.dated(rows.infer_objects()).index)
        return frame if calendar.times_of(frame.index) is None else frame.sort_index(kind="stable"), None
    return (), exog


def read_options(options: dict[str, str]) -> ReadOptions:
    known = [field.name for field in fields(ReadOptions)]
    if unknown := [name for name in options if name not in known]:
        raise TypeError(f"Unexpected keyword {unknown[0]!r}. The options for a file are: {', '.join(known)}.")
    return ReadOptions(**options)


def listed_models(models: object) -> list[str | Fit]:
    """List one model or several. What is neither text nor a fit is left for the parser to refuse in words."""
    is_one = isinstance(models, str) or not isinstance(models, Iterable) or is_foreign(models)
    listed = [models] if is_one else list(cast(Iterable[object], models))
    return _told_apart([adopt(model) if is_foreign(model) else cast(str | Fit, model) for model in listed])


def models_by_heading(data: Observations) -> tuple[str, ...]:
    """Return the model that needs no naming, for values whose heading calls them residuals; otherwise none."""
    return FOR_RESIDUALS if all(kinds.holds_residuals(column) for _, column in data.frame.items()) else ()


def _told_apart(models: list[str | Fit]) -> list[str | Fit]:
    """Number the fits that share their name with another model, since results are kept by name."""
    names = [model_name(model) for model in models if not isinstance(model, Fit)]
    distinct = []
    for model in models:
        if isinstance(model, Fit):
            names.append(model.model)
            if (count := names.count(model.model)) > 1:
                model = copy(model)
                model.name_suffix += f" #{count}"
        distinct.append(model)
    return distinct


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
