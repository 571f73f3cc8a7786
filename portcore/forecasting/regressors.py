"""The regressors' future values: from the user's units to what the model reads."""

from typing import Any

import numpy as np
import pandas as pd

from portcore.data import calendar
from portcore.data.prepare import Prepared
from portcore.data.transforms import TO_CHANGES, transformed
from portcore.errors import SpecError
from portcore.kernels import Array
from portcore.models.observations import marked_days
from portcore.models.predicting import future_rows


def running_on(regressors: Any, prepared: Prepared, steps: int) -> pd.DataFrame | None:
    """Return the rows of regressors that come after the series, if any do. A list of dates covers any horizon."""
    if regressors is None:
        return None
    past, coming = prepared.source.index, prepared.coming(steps)
    marked = regressors if coming.name == "step" else marked_days(regressors, past[-1:].append(coming))
    if not isinstance(marked, pd.Series | pd.DataFrame):
        return None
    later = pd.DataFrame(marked)[calendar.is_after(marked.index, past)]
    if later.isna().all(axis=None):
        return None
    return later if isinstance(later.index, pd.DatetimeIndex | pd.PeriodIndex) else later.iloc[:steps]


def next_rows(
    known: pd.DataFrame | None, future: Any, prepared: Prepared, coming: pd.Index, keyword: str
) -> pd.DataFrame | None:
    """Return the values of a model's regressors at the coming labels, in the user's units."""
    if known is None and future is not None:
        raise SpecError(f"The model has no regressors for {keyword}, so leave {keyword} out.")
    return None if known is None else future_rows(future, list(known), prepared.source.index, coming, keyword)


def as_modelled(
    known: pd.DataFrame | None, rows: pd.DataFrame | None, behind: int, prepared: Prepared | None = None
) -> Array | None:
    """Return step × regressor, under whatever transform `prepared` gave each on loading.

    The `behind` periods that are missing at the end of the data come first, with the regressors at their means.
    """
    if known is None or rows is None:
        return None
    rows = rows.reset_index(drop=True).rename(lambda step: step + 1)
    if prepared is not None and prepared.regressor_source is not None:
        for name, how in prepared.regressor_transforms.items():
            if how in TO_CHANGES:
                last = prepared.regressor_source[name].iloc[: len(prepared.source)].dropna().iloc[-1]
                rows[name] = transformed(pd.DataFrame({name: np.r_[last, rows[name]]}), how)[name]
    return np.vstack([np.tile(known.mean().to_numpy(), (behind, 1)), rows.to_numpy()])
